// What a change costs, counted and not timed, and what settings share with the app.

import { expect, test, vi } from 'vitest';
import { z } from 'zod';
import { MemoryCacheBackend, openSettings } from '../../src/index.js';
import { entryOf } from '../../src/settings/entry-key.js';
import { windowCache } from '../platforms/electron/support/windows.js';
import { memoryCache } from '../support/index.js';
import { settingsOn } from './support.js';

const notes = Array.from({ length: 200 }, (_, id) => ({ id }));
const defaults = { zoom: 1, notes: [] };

test.each([
  ['the main process', async (cache) => cache],
  ['a window', windowCache],
])('in %s the schema runs once for a change', async (_name, reach) => {
  const run = vi.fn((values) => values);
  const item = z.object({ id: z.number(), done: z.boolean().default(false) });
  const schema = z.preprocess(run, z.object({ zoom: z.number(), notes: z.array(item) }));
  const settings = await openSettings(await reach(memoryCache()), { schema, defaults });
  await settings.set({ notes });
  run.mockClear();
  await settings.set('zoom', 2);
  await Promise.all([settings.set('zoom', 3), settings.update(({ zoom }) => ({ zoom: zoom + 1 }))]);
  expect(run).toHaveBeenCalledTimes(3);
});

test('a change reads no entry, and copies no other setting', async () => {
  const backend = new MemoryCacheBackend();
  const settings = await openSettings(memoryCache({ backend }), { defaults });
  await settings.set({ notes });
  const [read, write] = [vi.spyOn(backend, 'read'), vi.spyOn(backend, 'write')];
  await settings.set('zoom', 2);
  expect(read.mock.calls.flat(2)).toEqual([]);
  expect(write.mock.calls[0][0].put[0].payload.notes).toBe(settings.get('notes'));
});

test('hidden fields stay with their items when a long list is reversed and edited', async () => {
  const list = Array.from({ length: 300 }, (_, n) => ({
    id: `${n}`,
    kind: 'a',
    size: n,
    on: true,
    beta: n,
  }));
  const item = z.object({ id: z.string(), kind: z.string(), size: z.number(), on: z.boolean() });
  const { settings, saved } = await settingsOn(
    { list },
    { schema: z.object({ list: z.array(item) }), defaults: { list: [] } },
  );
  const edit = (items) => items.reverse().map((old) => ({ ...old, on: false }));
  await settings.update((now) => ({ list: edit(now.list) }));
  expect(await saved()).toEqual({ list: edit(list) });
});

/** As Vue's `reactive` does, it wraps every object that is read and can be extended. */
const reactive = (target) =>
  new Proxy(target, {
    get(...args) {
      const value = Reflect.get(...args);
      const isWrapped = typeof value === 'object' && value !== null && Object.isExtensible(value);
      return isWrapped ? reactive(value) : value;
    },
  });

test('settings work behind a reactive proxy, and keep none that they are given', async () => {
  const cache = memoryCache();
  const own = await openSettings(cache, { defaults: reactive({ ...defaults }) });
  const [settings, user] = [reactive(own), reactive({ tags: ['a'] })];
  await settings.set(reactive(['user']), user);
  user.tags.push('b');
  expect(structuredClone(settings.value)).toEqual({ ...defaults, user: { tags: ['a'] } });
  expect(entryOf(settings)).toBe(entryOf(own));
});

test.each([
  (s, value) => s.set('a', value),
  (s, value) => s.set({ a: value }),
  (s, value) => s.update(() => ({ a: [value] })),
])('a value with a cycle is refused (%#)', async (call) => {
  const cycle = {};
  cycle.self = cycle;
  await expect(call((await settingsOn({}, { defaults })).settings, cycle)).rejects.toThrow(
    'a cycle',
  );
});
