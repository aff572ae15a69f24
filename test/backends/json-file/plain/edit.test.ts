import fc from 'fast-check';
import { parse, printParseErrorCode } from 'jsonc-parser';
import { expect, test } from 'vitest';
import { readDocument } from '../../../../src/backends/json-file/format/plain/reader.js';
import { rewrite } from '../../../../src/backends/json-file/format/plain/rewrite.js';
import { runs, timeout } from '../../../durability/scale.js';

const editText = (text, values) => rewrite(readDocument(text), values, []);

/** Parses with another library than ours, which also finds the comments that an edit has swallowed. */
function parsed(text) {
  const errors = [];
  const value = parse(text, errors, { allowTrailingComma: true, allowEmptyContent: true });
  expect(
    errors.map(({ error }) => printParseErrorCode(error)),
    text,
  ).toEqual([]);
  return JSON.parse(JSON.stringify(value ?? {}));
}

test.each([
  [
    'a value',
    '{\n  "a": 1.0, // one\n  "b": 2\n}',
    { a: 1, b: 3 },
    '{\n  "a": 1.0, // one\n  "b": 3\n}',
  ],
  [
    'a new field',
    '{\n\t"a": 1 // one\n}',
    { a: 1, b: [2] },
    '{\n\t"a": 1, // one\n\t"b": [\n\t\t2\n\t]\n}',
  ],
  ['a trailing comma', '{\r\n "a": 1,\r\n}', { a: 1, b: 2 }, '{\r\n "a": 1,\r\n "b": 2,\r\n}'],
  ['the last field removed', '{\n  "a": 1,\n  "b": 2\n}', { a: 1 }, '{\n  "a": 1\n}'],
  [
    'a commented field removed',
    '{\n  // A\n  "a": 1, // one\n\n  "b": 2\n}',
    { b: 2 },
    '{\n  // A\n  // one\n\n  "b": 2\n}',
  ],
  ['every field removed', '{\n  "a": 1\n}\n', {}, '{}\n'],
  ['an empty file', '', { a: { b: 1 } }, '{\n  "a": {\n    "b": 1\n  }\n}\n'],
  ['only a comment', '// mine', { a: 1 }, '// mine\n{\n  "a": 1\n}\n'],
  ['an empty object', '{}\n', { a: 1 }, '{\n  "a": 1\n}\n'],
  [
    'an inline object',
    '{\n  "a": { "x": 1, "y": 2 }\n}',
    { a: { y: 2, z: 3 } },
    '{\n  "a": { "y": 2, "z": 3 }\n}',
  ],
  ['a minified file', '{"a":[1,2]}', { a: [1], b: { c: 1 } }, '{"a":[1],"b":{"c":1}}'],
  ['an item in front', '{ "a": [1, 2] }', { a: [0, 1, 2] }, '{ "a": [0, 1, 2] }'],
  [
    'an item moved to the front',
    '{"a": [\n  1, // one\n  2, // two\n  3\n]}',
    { a: [3, 1, 2] },
    '{"a": [\n  3,\n  1, // one\n  2 // two\n]}',
  ],
  ['a field that stands twice', '{ "a": 1, "b": 1, "a": 2 }', { b: 1 }, '{ "b": 1 }'],
  ['a comment in a replaced value', '{ "a": [ /* x */ ] }', { a: 1 }, '{ "a": /* x */ 1 }'],
])('%s', (_name, text, values, expected) => {
  expect(editText(text, values)).toBe(expected);
});

const name = fc.constantFrom('a', 'b', 'c', 'a.b', 'é', '// x', '"', 'constructor');
const scalar = fc.constantFrom(null, true, 1, 1.5, -2e30, '', '/* x */', 'a\\', ']}', 'é😀');
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    scalar,
    scalar,
    fc.array(tie('value'), { maxLength: 4 }),
    fc.dictionary(name, tie('value'), { maxKeys: 4, noNullPrototype: true }),
  ),
}));
const change = fc.record({
  steps: fc.array(fc.nat(), { maxLength: 3 }),
  name,
  value: fc.option(value, { nil: undefined, freq: 3 }),
});

/** Writes values as a person might, with numbered comments. `texts` gets each top-level field's text. */
function typed(values, choices, lineBreak) {
  let [at, comments] = [0, 0];
  const pick = (...options) => options[choices[at++ % choices.length] % options.length];
  const gap = () =>
    pick(
      '',
      '',
      ' ',
      '\t',
      `${lineBreak}  `,
      `${lineBreak}${lineBreak}`,
      ` /* c${comments++}; */ `,
      ` // c${comments++};${lineBreak}`,
    );
  const texts = new Map();
  const write = (part, isRoot) => {
    if (typeof part === 'number') return pick(`${part}`, part.toExponential(2));
    if (typeof part !== 'object' || part === null) return JSON.stringify(part);
    const isArray = Array.isArray(part);
    const members = Object.entries(part).map(([key, inner]) => {
      const text = (isArray ? '' : `${JSON.stringify(key)}${gap()}:${gap()}`) + write(inner);
      if (isRoot) texts.set(key, text);
      return gap() + text + gap();
    });
    const inside = members.join() + (members.length > 0 ? pick('', ',') : '') + gap();
    return isArray ? `[${inside}]` : `{${inside}}`;
  };
  return { text: gap() + write(values, true) + gap(), texts };
}

/** Makes one change somewhere in `values`, and returns the top-level name that it lies under. */
function applyChange(values, { steps, name, value }) {
  let [parent, top] = [values, undefined];
  for (const step of steps) {
    const key = Object.keys(parent)[step % Object.keys(parent).length];
    if (typeof parent[key] !== 'object' || parent[key] === null) break;
    top ??= key;
    parent = parent[key];
  }
  const copy = structuredClone(value);
  if (Array.isArray(parent))
    parent.splice(steps[0] % 3, steps[0] % 2, ...(copy === undefined ? [] : [copy]));
  else if (copy === undefined) delete parent[name];
  else parent[name] = copy;
  return top ?? name;
}

test('after any edits the text holds the values, every comment, and what was not touched', {
  timeout,
}, () => {
  const property = fc.property(
    fc.dictionary(name, value, { noNullPrototype: true }),
    fc.array(fc.nat(), { minLength: 40 }),
    fc.constantFrom('\n', '\r\n'),
    fc.array(change, { minLength: 1, maxLength: 6 }),
    (start, choices, lineBreak, changes) => {
      let { text, texts } = typed(start, choices, lineBreak);
      const comments = (text.match(/c\d+;/g) ?? []).sort();
      const values = structuredClone(start);
      const hadLineBreak = text.includes(lineBreak);
      for (const each of changes) {
        texts.delete(applyChange(values, each));
        text = editText(text, values);
        expect(parsed(text), text).toEqual(values);
        expect((text.match(/c\d+;/g) ?? []).sort(), text).toEqual(comments);
        const places = [...texts.values()].map((untouched) => text.indexOf(untouched));
        expect(places, text).not.toContain(-1);
        expect(editText(text, values)).toBe(text);
        if (hadLineBreak && text.includes(lineBreak))
          expect(text.replaceAll(lineBreak, '')).not.toMatch(/[\r\n]/);
      }
    },
  );
  fc.assert(property, runs(400, 50_000));
});

test('a file in the usual layout stays as JSON.stringify would write it', { timeout }, () => {
  const layOut = (values) => `${JSON.stringify(values, null, 2)}\n`;
  const property = fc.property(fc.array(change, { maxLength: 12, size: 'max' }), (changes) => {
    let text = '';
    const values = {};
    for (const each of changes) {
      applyChange(values, each);
      text = editText(text, values);
      expect(text).toBe(layOut(JSON.parse(text)));
      expect(JSON.parse(text)).toEqual(values);
    }
  });
  fc.assert(property, runs(200, 20_000));
});
