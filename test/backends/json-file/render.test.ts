import fc from 'fast-check';
import { expect, test } from 'vitest';
import { applyBatch } from '../../../src/backends/apply-batch.js';
import { matcher } from '../../../src/backends/entry.js';
import { EntryTable } from '../../../src/backends/entry-table.js';
import { parseCacheFile } from '../../../src/backends/json-file/format/parse.js';
import { renderFile } from '../../../src/backends/json-file/format/render.js';
import { cacheOn, FILE, memoryFiles } from '../../durability/memory-files.js';
import { runs, timeout } from '../../durability/scale.js';
import { fileCache, readJson } from '../../support/index.js';
import { saveByRename, standardText, valuesIn, valuesOf, withFiles } from './files.js';

const key = fc.oneof(fc.nat(30).map(String), fc.constantFrom('__proto__', 'a"\n', '😀'));
const tag = fc.nat(7).map((n) => (n < 4 ? `t${n}` : String(n).repeat(8000)));
const entry = fc.record({
  key,
  typeId: fc.constant('json'),
  payload: fc.constantFrom(0, 9, 5000, 20_000, 40_000).map((size) => 'é'.repeat(size)),
  createdAt: fc.nat(),
  expiresAt: fc.constant(null),
  tags: fc.uniqueArray(tag, { maxLength: 3 }),
});
const step = fc.record({
  put: fc.array(entry, { maxLength: 8 }),
  remove: fc.oneof(
    { weight: 4, arbitrary: fc.record({ keys: fc.array(key) }) },
    { weight: 2, arbitrary: fc.record({ tags: fc.tuple(tag) }) },
    { weight: 1, arbitrary: fc.constant({}) },
  ),
  next: fc.constantFrom('render', 'render', 'render', 'skip', 'revert'),
});

test('a commit has each entry as one line, wherever its bytes were', { timeout }, () => {
  const property = fc.property(fc.array(step, { maxLength: 20, size: 'max' }), (steps) => {
    const table = new EntryTable();
    let model = new Map();
    for (const { next, put, remove } of steps) {
      const { changes } = applyBatch(table, { put, remove });
      const before = model;
      const selects = matcher(remove);
      model = new Map([...model].filter(([, entry]) => !selects(entry)));
      for (const entry of put) model.set(entry.key, entry);
      if (next === 'skip') continue;

      const bytes = renderFile({ rows: table.rows, extra: {} });
      const { entries, tagIndex } = JSON.parse(Buffer.from(bytes));
      expect(new Map(Object.entries(entries))).toEqual(model);
      const tagged = [...model.values()].flatMap(({ key, tags }) => tags.map((tag) => [tag, key]));
      const listed = Object.entries(tagIndex).flatMap(([tag, keys]) =>
        keys.map((key) => [tag, key]),
      );
      expect(listed.sort()).toEqual(tagged.sort());
      const lines = Buffer.from(bytes).toString().split('\n');
      expect(lines).toHaveLength(model.size + Object.keys(tagIndex).length + 4);
      expect(table.bytes).toBeGreaterThanOrEqual(bytes.length);
      if (next !== 'revert') continue;
      table.revert(changes);
      model = before;
    }
  });
  fc.assert(property, runs(30, 500));
});

test.each([
  [{ a: ['t'], b: ['t'] }, { t: ['a', 'b'] }],
  [{ a: ['u'] }, { u: ['a'], t: ['b'] }],
  [{ a: ['t', 'u'] }, { t: ['a', 'b'], u: ['a'] }],
  [{ b: [] }, { t: ['a'] }],
  [{ b: [], c: ['t'] }, { t: ['a', 'c'] }],
])('the tag index of the next commit follows a put of %j', async (puts, expected) => {
  const cache = await fileCache({ path: withFiles({ '': standardText({ a: 1, b: 1 }) }) });
  await cache.put('untagged', 1);
  await Promise.all(Object.entries(puts).map(([key, tags]) => cache.put(key, 2, { tags })));
  expect(readJson(cache.path).tagIndex).toEqual(expected);
});

test('no row keeps the bytes of an older file in memory', () => {
  const parse = (values) => parseCacheFile(Buffer.from(standardText(values)), 'file').rows;
  const table = new EntryTable();
  const buffers = () => new Set([...table.rows.values()].map(({ bytes }) => bytes));
  table.fill(parse({ a: 1, b: 1 }));
  table.replace(parse({ a: 1, b: 2 }));
  expect(buffers().size).toBe(1);
  const bytes = renderFile({ rows: table.rows, extra: {} });
  expect([...buffers()][0]).toBe(bytes);
});

test('of two lines with one key the last counts', async () => {
  const values = Object.fromEntries(Array.from({ length: 30 }, (_, n) => [`k${n}`, n]));
  const file = withFiles({ '': standardText(values) });
  const cache = await fileCache({ path: file });
  const lines = standardText(values).split('\n');
  saveByRename(file, lines.toSpliced(1, 0, lines[2].replace(':1,', ':"first",')).join('\n'));
  await cache.put('k0', 0);
  expect([await valuesOf(cache), valuesIn(file)]).toEqual([values, values]);
});

test('two processes that write in turn keep one correct file', {
  timeout,
}, async () => {
  const value = fc.constantFrom(0, 1, 'é', { key: 'x', 'a:{"key":': [-0] });
  const turn = fc.record({
    who: fc.nat(1),
    key,
    value,
    tags: fc.subarray(['t', 'u']),
    isRemoval: fc.boolean(),
  });
  const property = fc.asyncProperty(
    fc.array(turn, { maxLength: 30, size: 'max' }),
    async (turns) => {
      const files = new Map();
      const stat = async (path) =>
        files.get(path) && { size: files.get(path).length, version: `${files.get(path)}` };
      const caches = [0, 1].map(() =>
        cacheOn({ ...memoryFiles({ files }), stat }, { clock: () => 0 }),
      );
      const model = new Map();
      for (const { who, key, value, tags, isRemoval } of turns) {
        if (isRemoval && model.delete(key)) await caches[who].remove(key);
        else {
          model.set(key, {
            key,
            typeId: 'json',
            payload: value,
            createdAt: 0,
            expiresAt: null,
            tags,
          });
          await caches[who].put(key, value, { tags });
        }
        const { entries, tagIndex } = JSON.parse(files.get(FILE));
        expect(new Map(Object.entries(entries))).toEqual(model);
        const tagged = [...model.values()].flatMap(({ key, tags }) =>
          tags.includes('t') ? [key] : [],
        );
        expect(new Set(tagIndex.t)).toEqual(new Set(tagged));
        expect(await caches[who].getAll()).toEqual(
          new Map([...model].map(([key, { payload }]) => [key, payload])),
        );
      }
    },
  );
  await fc.assert(property, runs(60, 3000));
});
