import fc from 'fast-check';
import { expect, test } from 'vitest';
import { applyBatch } from '../../../src/backends/apply-batch.js';
import { recordOf } from '../../../src/backends/entry.js';
import { EntryTable } from '../../../src/backends/entry-table.js';
import { Serializer } from '../../../src/backends/json-file/format/serializer.js';
import { cacheOn, FILE, memoryFiles } from '../../durability/memory-files.js';
import { runs, timeout } from '../../durability/scale.js';
import { fileCache } from '../../support/index.js';
import { saveByRename, standardText, valuesIn, valuesOf, withFiles } from './files.js';

const key = fc.oneof(fc.nat(30).map(String), fc.constantFrom('__proto__', 'a"\n', '😀'));
// Long enough, at times, for the tag index to be encoded in several batches too.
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

/** Members come in no promised order, so lines are compared sorted and without their commas. */
const linesOf = (bytes) => new TextDecoder().decode(bytes).replace(/,$/gm, '').split('\n').sort();

test(
  'patching the last output gives what rendering from scratch would',
  () => {
    const property = fc.property(fc.array(step, { maxLength: 20, size: 'max' }), (steps) => {
      const table = new EntryTable();
      const serializer = new Serializer(table);
      serializer.render({});
      for (const { next, ...batch } of steps) {
        const { changes } = applyBatch(table, batch);
        if (next === 'skip') continue;
        const bytes = serializer.render({});
        const copy = Object.assign(new EntryTable(), { rows: table.rows });
        const tagIndex = Object.entries(JSON.parse(Buffer.from(bytes)).tagIndex);
        const unordered = (index) =>
          new Map([...index].map(([tag, keys]) => [tag, [...keys].sort()]));
        expect(unordered(tagIndex)).toEqual(unordered(copy.tagIndex));

        const member = ([name, value]) => `${JSON.stringify(name)}:${JSON.stringify(value)}`;
        const records = [...table.rows].map(([key, row]) => [key, recordOf(row)]);
        const frame = ['{"schemaVersion":1,"entries":{', '},"tagIndex":{', '}}', ''];
        expect(linesOf(bytes)).toEqual([...frame, ...[...records, ...tagIndex].map(member)].sort());
        expect(bytes.length).toBe(new Serializer(copy).render({}).length);
        expect(table.bytes).toBeGreaterThanOrEqual(bytes.length);
        if (next === 'revert') table.revert(changes);
      }
    });
    fc.assert(property, runs(30, 500));
  },
  timeout,
);

test('of two lines with one key the last counts, also where the first is known', async () => {
  const values = Object.fromEntries(Array.from({ length: 30 }, (_, n) => [`k${n}`, n]));
  const file = withFiles({ '': standardText(values) });
  const cache = await fileCache({ path: file });
  const lines = standardText(values).split('\n');
  saveByRename(file, lines.toSpliced(1, 0, lines[2].replace(':1,', ':"first",')).join('\n'));
  await cache.put('k0', 0);
  expect([await valuesOf(cache), valuesIn(file)]).toEqual([values, values]);
});

test('two processes that patch what the other wrote keep one correct file', {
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
    fc.boolean(),
    async (drawn, isLarge) => {
      const files = new Map();
      const stat = async (path) =>
        files.get(path) && { size: files.get(path).length, version: `${files.get(path)}` };
      const caches = [0, 1].map(() =>
        cacheOn({ ...memoryFiles({ files }), stat }, { clock: () => 0 }),
      );
      const model = new Map();
      // With enough lines, a process keeps its own bytes and patches the other's changes in.
      const padding = Array.from({ length: isLarge ? 40 : 0 }, (_, n) => `padding ${n}`);
      const turns = [...padding.map((key) => ({ who: 0, key, value: 0, tags: [] })), ...drawn];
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
