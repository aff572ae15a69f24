// A settings file is read as it was typed: what is read, what a typo costs, and what a write leaves.

import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { openSettings, openSettingsSync, plainJson } from '../../../../src/index.js';
import { windowCache } from '../../../platforms/electron/support/windows.js';
import { bundleScript } from '../../../support/bundle.js';
import { fileCache } from '../../../support/index.js';
import { everyByte, originalsOf, saveByRename, withFiles } from '../files.js';

const child = bundleScript('test/backends/json-file/plain/exit-child.js');
const textOf = (file) => fs.readFileSync(file, 'utf8');

function open(file, options = {}) {
  const all = { path: file, format: plainJson, defaults: {}, logger() {}, ...options };
  const settings = openSettingsSync(all);
  onTestFinished(() => settings.close().catch(() => {}));
  return settings;
}

/** Settings on `text`, which was typed over a file that held `good`. */
function typedOver(good, text, options) {
  return open(withFiles({ '': text, '.bak': JSON.stringify(good) }), options);
}

describe('what has one meaning is read', () => {
  describe.each([
    '{\n"a": "x"\n"b": [1\n2] // c\n"c": true\n}',
    '{ "a": "x" "b": [1, 2] c: true }',
    "{ a: 'x', 'b': [1, 2,], c: True }",
    '{ “a”: ‘x’, „b“: [1, 2], "c”: true }',
    '{\u00a0"a"\u3000:\u200b"x",\u2028"b": [1,\u20092],\ufeff"c": true }',
  ])('%j', (text) => {
    test('with no problem', () => {
      const settings = open(withFiles({ '': text }));
      expect(settings.value).toEqual({ a: 'x', b: [1, 2], c: true });
      expect(settings.problems).toEqual([]);
    });

    test('and stays as it was typed', async () => {
      const settings = open(withFiles({ '': text }));
      await settings.set('c', 5);
      expect(textOf(settings.path)).toBe(text.replace(/true/i, '5'));
    });
  });

  test.each([
    [`'it\\'s "x" // y'`, `it's "x" // y`],
    ['"“x”, ‘y’"', '“x”, ‘y’'],
    ['False', false],
    ['9223372036854776000', 2 ** 63],
    ['100000000000000000000000', 1e23],
  ])('the value %s', (typed, value) => {
    expect(open(withFiles({ '': `{ a: ${typed} }` })).value).toEqual({ a: value });
  });
});

describe.each([
  ['on its own line', (typed) => `{\n  "a": 1,\n  "w": {\n    ${typed},\n    "y": 2\n  }\n}\n`],
  ['on one line', (typed) => `{ "a": 1, "w": { ${typed}, "y": 2 } }`],
  ['last on one line', (typed) => `{"a":1,"w":{"y":2,${typed}}}`],
])('a setting that cannot be read, %s', (_layout, layOut) => {
  describe.each([
    ['"x": [4711，120]', /cannot be read/],
    ['"x": −4711', /cannot be read/],
    ['"x": 4711,5', /cannot be read/],
    ['"x": "C:\\Users\\4711"', /backslash/],
    ['"x": "4711\\"', /backslash/],
    ['"x": "4711', /quote/],
    ['"x": http://4711.example', /cannot be read/],
    ['"x": [{ "id": 1 }, { "id": 4711, "on": yes }]', /cannot be read/],
    ['"x": [{ "id": 1 }, "id": 4711 }]', /cannot be read/],
    ['"x": "4711", "b"]', /cannot be read/],
    ['"x": 4711567890123456789', /in quotes/],
    ['"x": 4711e999', /in quotes/],
    ['"x" 4711', /cannot be read/],
    ['"x: 4711', /cannot be read/],
    ['x = 4711', /cannot be read/],
  ])('%s', (typed, advice) => {
    const text = layOut(typed);
    const start = () => typedOver({ x: 'top', w: { x: 'good' } }, text);

    test('takes its last good value, and is listed without its own', () => {
      const { value, problems } = start();
      expect(value).toEqual({ a: 1, w: { x: 'good', y: 2 } });
      expect(problems).toMatchObject([{ name: 'w.x', message: expect.stringMatching(advice) }]);
      expect(problems[0].message).not.toContain('4711');
    });

    test('keeps its text and that value through other writes and a restart', async () => {
      const settings = start();
      await settings.set({ a: 3, w: { y: 4 } });
      await settings.close();
      const expected = text.replace(/("a": ?)1/, '$13').replace(/("y": ?)2/, '$14');
      expect(textOf(settings.path)).toBe(expected);
      expect(open(settings.path).get('w.x')).toBe('good');
    });

    test('gives way to a set of the value in use', async () => {
      const settings = start();
      await settings.set('w.x', 'good');
      expect(JSON.parse(textOf(settings.path))).toEqual({ a: 1, w: { x: 'good', y: 2 } });
      expect(settings.problems).toEqual([]);
    });

    test('leaves no trace after a reset', async () => {
      const settings = start();
      await settings.reset('w.x');
      expect(everyByte(settings.path)).not.toMatch(/4711|good/);
    });
  });
});

test('a problem has its line and column, which follow a write', async () => {
  const settings = open(withFiles({ '': '{\r\n  "a": 1,\r\n  "b": two\r\n}' }));
  expect(settings.problems).toMatchObject([{ name: 'b', line: 3, column: 8 }]);
  await settings.reset('a');
  expect(settings.problems).toMatchObject([{ name: 'b', line: 2, column: 8 }]);
});

test.each([
  ['a reset of it', (settings) => settings.reset('user.token')],
  ['a reset of its object', (settings) => settings.reset('user')],
  ['a reset of all', (settings) => settings.reset()],
  ['a clear', (settings) => settings.cache.clear()],
])('%s erases a secret that was never read', async (_name, erase) => {
  for (const text of [
    '{ "user": { "token": hunter2 } }',
    '{ "user": { "tok"en": "hunter2" } }',
    '{ "user": { "a": 1x "token": "hunter2" } }',
    '{ "user: { "token": "hunter2" } }',
    '{ "user": { "token": "hunter2" }, "user": {} }',
    '{ "user": { "token": "a\nhunter2",\n"b": 1 } }',
    "{ user: { token: 'a//hunter2' } }",
    '{}\n"user": "hunter2"',
  ]) {
    const settings = open(withFiles({ '': text }));
    await erase(settings);
    expect(everyByte(settings.path), text).not.toContain('hunter2');
  }
});

test('a typo stays when its object is emptied, and the setting takes its default', async () => {
  const defaults = { w: { x: 1, y: 1 } };
  const settings = open(withFiles({ '': '{ "w": { "x": two, "y": 2 } }' }), { defaults });
  await settings.reset('w.y');
  expect(textOf(settings.path)).toBe('{ "w": { "x": two } }');
  expect(settings.value).toEqual(defaults);
});

test('a setting that is deleted beside a typo in its namesake stays deleted', async () => {
  const settings = open(withFiles({ '': '{}' }));
  await settings.set({ work: { token: 'W' }, home: { token: 'H' } });
  saveByRename(settings.path, '{ "work": {}, "home": { "token": H } }');
  await settings.cache.reload();
  expect(settings.value).toEqual({ work: {}, home: { token: 'H' } });
  expect(JSON.parse(textOf(`${settings.path}.bak`))).toEqual(settings.value);
});

test('a write that has not seen a new typo leaves it', async () => {
  const settings = open(withFiles({ '': '{ "a": 1 }' }));
  await settings.set('b', 1);
  saveByRename(settings.path, '{ "a": 1x, "b": 1 }');
  await settings.set('b', 2);
  expect(textOf(settings.path)).toBe('{ "a": 1x, "b": 2 }');
});

test('a quote in an address does not turn its rest into a comment', () => {
  const settings = typedOver({ a: 'good' }, '{\n  "a": "http"//a.org",\n  "b": 1\n}');
  expect(settings.value).toEqual({ a: 'good', b: 1 });
});

test('the save at exit keeps a typo, and its last good value', () => {
  const file = withFiles({ '': '{ "a": 1x }', '.bak': '{ "a": 1 }' });
  execFileSync(process.execPath, [child, file]);
  expect(textOf(file)).toBe('{ "a": 1x, "b": 2 }');
  expect(open(file).value).toEqual({ a: 1, b: 2 });
});

test('a delayed set of the value in use removes a typo', async () => {
  const settings = typedOver({ a: 1 }, '{ "a": 1x, "b": y }', { writeDelay: '1h' });
  await settings.set('a', 1);
  await settings.close();
  expect(textOf(settings.path)).toBe('{ "a": 1, "b": y }');
});

test('a last good value of another version is not used', () => {
  const settings = typedOver({ a: 1 }, '{ "$version": 1, "a": x }', { version: 1 });
  expect(settings.value).toEqual({});
});

test('a migration leaves the typos in what it does not change', async () => {
  const migrations = { 1: ({ old, ...rest }) => ({ ...rest, renamed: old }) };
  const settings = typedOver({ a: 1, old: 2 }, '{ "a": x, "old": y }', { migrations });
  await settings.close();
  expect(textOf(settings.path)).toBe('{ "a": x, "$version": 1, "renamed": 2 }');
  expect(open(settings.path, { migrations }).value).toEqual({ a: 1, renamed: 2 });
});

test('of a name that is written twice the last counts, and a set leaves one', async () => {
  const settings = open(withFiles({ '': '{ "a": 1, "b": 1, "a": 2 }' }));
  expect(settings.get('a')).toBe(2);
  expect(settings.problems).toMatchObject([{ name: 'a', message: /more than once/ }]);
  await settings.set('b', 2);
  expect(textOf(settings.path)).toBe('{ "a": 1, "b": 2, "a": 2 }');
  await settings.set('a', 2);
  expect(textOf(settings.path)).toBe('{ "b": 2, "a": 2 }');
});

test.each(['# mine\n{ "a": 1 }', '{\n  # mine\n  "a": 1\n}', '{ "a": 1,, "b": 1 }', '{ "a": 1 };'])(
  'stray text costs nothing, and stays: %j',
  async (text) => {
    const settings = open(withFiles({ '': text }));
    expect(settings.get('a')).toBe(1);
    expect(settings.problems).toHaveLength(1);
    await settings.set('a', 2);
    expect(textOf(settings.path)).toBe(text.replace('1', '2'));
  },
);

test('a change that an open quote would swallow is refused', async () => {
  const text = `{ "a": 'one }`;
  const settings = open(withFiles({ '': text }));
  await expect(settings.set('b', "two', x")).rejects.toMatchObject({ code: 'ENCODE_FAILED' });
  expect(textOf(settings.path)).toBe(text);
});

test.each([
  '{ "w": { "x": 2, "a": 2 }',
  '{ "w": "x": 2 }, "a": 2 }',
  '{ "r": [1, "a": 2 }',
  '{ "a": 2 /* }',
  '{ "$version": 1x, "a": 2 }',
  '{ "a": 2, \0\0\0\0 }',
  `{ "a": ${'{"a":'.repeat(100_000)}`,
  `{ "a": ${'['.repeat(100_000)}${']'.repeat(100_000)} }`,
])('a file whose structure is lost is kept aside, and restored: %#', async (text) => {
  const settings = typedOver({ a: 1 }, text);
  expect(settings.problems).toMatchObject([{ message: expect.stringContaining('is damaged') }]);
  await settings.set('b', 1);
  expect(settings.value).toEqual({ a: 1, b: 1 });
  expect(originalsOf(settings.path).map(String)).toEqual([text]);
});

describe('a restored file', () => {
  async function restored() {
    const path = withFiles({ '': '{ "a": 2', '.bak': '{ "a": 1 }' });
    const cache = await fileCache({ path, format: plainJson, logger() {} });
    return { cache, settings: await openSettings(cache, { defaults: {} }) };
  }

  test('is listed with its original until someone edits it', async () => {
    const { cache, settings } = await restored();
    await settings.set('b', 1);
    await cache.reload();
    const original = /kept as (.*)\.$/.exec(settings.problems[0].message)[1];
    expect(textOf(original)).toBe('{ "a": 2');
    saveByRename(cache.path, '{ "a": 2 }');
    await cache.reload();
    expect(settings.problems).toEqual([]);
  });

  test('is listed in a window without a path', async () => {
    const inWindow = await openSettings(await windowCache((await restored()).cache), {
      defaults: {},
    });
    expect(inWindow.problems).toEqual([
      { message: 'The settings file was damaged, and has been restored.' },
    ]);
  });
});

test('a window hears of a typo, and its set of the value in use removes it', async () => {
  const settings = open(withFiles({ '': '{ "a": 1 }' }));
  const cache = await windowCache(settings.cache);
  const inWindow = await openSettings(cache, { defaults: {} });
  const heard = [];
  inWindow.watchProblems((problems) => heard.push(problems.map(({ name }) => name)));
  saveByRename(settings.path, '{ "a": 1x }');
  await cache.reload();
  await inWindow.set('a', 1);
  expect(textOf(settings.path)).toBe('{ "a": 1 }');
  expect(heard).toEqual([['a'], []]);
});

test("a window's write that crosses a new typo leaves it", async () => {
  const settings = open(withFiles({ '': '{ "a": 1, "c": x }' }));
  const inWindow = await openSettings(await windowCache(settings.cache), { defaults: {} });
  saveByRename(settings.path, '{ "a": 1x, "c": x }');
  await inWindow.set({ b: 2, c: undefined });
  expect(textOf(settings.path)).toBe('{ "a": 1x, "b": 2 }');
});
