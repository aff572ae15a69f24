import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  parseLenientJson,
  toStrictJson,
} from '../../../src/backends/json-file/format/lenient-json.js';
import { runs, timeout } from '../../durability/scale.js';

const TOKEN = /"(?:[^"\\]|\\.)*"|[[\]{}:,]|[^[\]{}:,"]+/gs;
const filler = fc.constantFrom('', ' ', '\r\n\t', '// "a", ] /*\n', '/* // ,} */', '/**/');
const json = fc.oneof(fc.json({ stringUnit: 'binary' }), fc.json());

test('comments and trailing commas change no value', { timeout }, () => {
  const property = fc.property(json, fc.infiniteStream(filler), (text, fillers) => {
    const fill = () => fillers.next().value;
    const tokens = text.match(TOKEN).map((token, index, all) => {
      const isLast = /^[\]}]$/.test(token) && !/^[[{]$/.test(all[index - 1]);
      return `${isLast ? `${fill()},` : ''}${fill()}${token}`;
    });
    expect(parseLenientJson(tokens.join('') + fill())).toEqual(JSON.parse(text));
  });
  fc.assert(property, runs(300, 30_000));
});

test('without them, it accepts just what JSON.parse does', { timeout }, () => {
  const edit = fc.tuple(fc.nat(), fc.nat(2), fc.constantFrom('', ...'[]{}:,"\\u0-+.e \n\0\xa0'));
  const property = fc.property(json, fc.array(edit, { maxLength: 2 }), (whole, edits) => {
    const text = edits.reduce((text, [place, length, insert]) => {
      const at = place % (text.length + 1);
      return text.slice(0, at) + insert + text.slice(at + length);
    }, whole);
    let isJson = true;
    try {
      JSON.parse(text);
    } catch {
      isJson = false;
    }
    if (isJson) expect(toStrictJson(text)).toBe(text);
    else if (!/,\s*[\]}]|\/[/*]/.test(text)) {
      expect(() => toStrictJson(text)).toThrow(/ at line \d+, column \d+$/);
    }
  });
  fc.assert(property, runs(2000, 200_000));
});

test.each(['[,]', '{,}', '[1,,]', '1,', '[1/**/2]', '[1] /* open', '// alone'])(
  '%s is refused',
  (text) => expect(() => parseLenientJson(text)).toThrow(/line 1, column/),
);
