import fs from 'node:fs';
import * as v from 'valibot';
import { describe, expect, test, vi } from 'vitest';
import { z } from 'zod';
import { openSettings } from '../../src/index.js';
import {
  fileCache,
  memoryCache,
  readJson,
  spiedCache,
  tempFile,
  testClock,
  testLogger,
} from '../support/index.js';

const defaults = { theme: 'light', zoom: 1, window: { width: 800, height: 600 }, recent: [] };
const stored = (cache) => readJson(cache.path).entries.settings.payload;

function fileWith(payload, options) {
  const path = tempFile();
  fs.writeFileSync(
    path,
    JSON.stringify({ entries: { settings: { typeId: 'settings:v0', payload, pinned: true } } }),
  );
  return fileCache({ path, ...options });
}

test('stores only the values that were set, so new defaults reach old installs', async () => {
  const cache = await fileCache();
  const settings = await openSettings(cache, { defaults });
  expect(fs.existsSync(cache.path)).toBe(false);
  await settings.set({ zoom: 1, window: { width: 900 } });
  expect(stored(cache)).toEqual({ zoom: 1, window: { width: 900 } });
  await cache.close();
  const later = { theme: 'dark', zoom: 2, window: { width: 1, height: 2, top: 3 } };
  expect(
    (await openSettings(await fileCache({ path: cache.path }), { defaults: later })).value,
  ).toEqual({ theme: 'dark', zoom: 1, window: { width: 900, height: 2, top: 3 } });
});

test('value is frozen, and it and its parts stay the same objects until they change', async () => {
  const { subscribe, set, get } = await openSettings(memoryCache(), { defaults });
  const listener = vi.fn();
  const stop = subscribe(listener);
  const window = get('window');
  expect([Object.isFrozen(window), Object.isFrozen(defaults.window)]).toEqual([true, false]);
  await set({ theme: 'light' });
  expect(listener).not.toHaveBeenCalled();
  await set({ theme: 'dark' });
  expect(listener.mock.calls).toEqual([[{ ...defaults, theme: 'dark' }, defaults]]);
  expect(get('window')).toBe(window);
  stop();
  await set({ zoom: 2 });
  expect(listener).toHaveBeenCalledTimes(1);
});

test('update stores what it changed; reset and undefined forget values', async () => {
  const cache = await fileCache();
  const settings = await openSettings(cache, { defaults: { ...defaults, keys: {} } });
  await settings.set({ keys: { save: 'S', open: 'O' }, extra: 1 });
  await settings.update((now) => {
    now.window.height++;
    delete now.keys.open;
    return { ...now, extra: undefined, recent: [...now.recent, 'a'] };
  });
  expect(stored(cache)).toEqual({ keys: { save: 'S' }, window: { height: 601 }, recent: ['a'] });
  await settings.reset('keys');
  await settings.set({ window: { height: undefined } });
  expect(settings.value).toEqual({ ...defaults, keys: {}, recent: ['a'] });
  await settings.reset();
  expect(stored(cache)).toEqual({});
});

test('an update that returns some settings leaves the others alone', async () => {
  const settings = await openSettings(memoryCache(), { defaults });
  await settings.set({ theme: 'dark', token: 'optional' });
  await settings.update(({ zoom }) => ({ zoom: zoom + 1 }));
  expect(settings.value).toEqual({ ...defaults, theme: 'dark', zoom: 2, token: 'optional' });
});

test('changes made together, and through two caches, are all kept', async () => {
  const cache = await fileCache();
  const [a, b] = await Promise.all(
    [cache, await fileCache({ path: cache.path })].map((each) => openSettings(each, { defaults })),
  );
  const zoomIn = (now) => ({ ...now, zoom: now.zoom + 1 });
  await Promise.all([
    a.set({ theme: 'dark' }),
    b.set({ window: { width: 1 } }),
    a.update(zoomIn),
    b.update(zoomIn),
  ]);
  expect(stored(cache)).toEqual({ theme: 'dark', zoom: 3, window: { width: 1 } });
  await vi.waitFor(() => expect([a.get('zoom'), b.get('zoom')]).toEqual([3, 3]));
});

test('never expire, and clear returns them to the defaults', async () => {
  const clock = testClock();
  const cache = memoryCache({ clock, defaultTtl: '1s' });
  const settings = await openSettings(cache, { defaults });
  await settings.set({ zoom: 2 });
  clock.advance(1e12);
  expect([
    await cache.purgeExpired(),
    await cache.get('settings'),
    await cache.has('settings'),
  ]).toEqual([0, undefined, true]);
  await cache.clear();
  expect(settings.value).toEqual(defaults);
});

test('a failed write leaves the value as it was', async () => {
  const { cache } = spiedCache(tempFile(), { write: () => Promise.reject(new Error('disk full')) });
  const settings = await openSettings(cache, { defaults });
  const before = settings.value;
  await expect(settings.set({ zoom: 2 })).rejects.toMatchObject({ code: 'WRITE_FAILED' });
  expect(settings.value).toBe(before);
});

test('a stored __proto__ pollutes nothing', async () => {
  const settings = await openSettings(await fileWith(JSON.parse('{"__proto__":{"polluted":1}}')), {
    defaults,
  });
  await settings.set(JSON.parse('{"constructor":{"prototype":{"polluted":1}}}'));
  expect([{}.polluted, settings.value.polluted, settings.get('toString')]).toEqual([
    undefined,
    undefined,
    undefined,
  ]);
});

describe.each([
  [
    'Zod',
    z.object({
      theme: z.enum(['light', 'dark']),
      zoom: z.number(),
      window: z.object({ width: z.number(), height: z.number() }),
      recent: z.array(z.string()),
    }),
  ],
  [
    'Valibot',
    v.object({
      theme: v.picklist(['light', 'dark']),
      zoom: v.number(),
      window: v.object({ width: v.number(), height: v.number() }),
      recent: v.array(v.string()),
    }),
  ],
])('with %s', (_name, schema) => {
  test.each([
    [{ zoom: 2, theme: 'blue' }, 'theme'],
    [{ them: 'dark' }, 'them'],
    [{ zoom: NaN }, 'zoom'],
  ])('set refuses %j whole', async (patch, name) => {
    const settings = await openSettings(memoryCache(), { schema, defaults });
    await expect(settings.set(patch)).rejects.toMatchObject({
      code: 'ENCODE_FAILED',
      message: expect.stringContaining(name),
    });
    expect(settings.value).toEqual(defaults);
  });

  test('an invalid stored field falls back, spares the rest, and stays in the file', async () => {
    const logger = testLogger();
    const values = {
      theme: 'blue',
      zoom: 2,
      window: { width: 'wide', height: 5 },
      recent: ['a', 1],
      future: true,
    };
    const cache = await fileWith(values, { logger });
    const settings = await openSettings(cache, { schema, defaults });
    expect(settings.value).toEqual({
      ...defaults,
      zoom: 2,
      window: { width: 800, height: 5 },
      recent: ['a'],
    });
    await settings.set({ zoom: 3 });
    expect(stored(cache)).toEqual({ ...values, zoom: 3 });
    expect(logger.messages).toEqual([expect.stringContaining('theme')]);
  });

  test('invalid defaults are refused', async () => {
    await expect(
      openSettings(memoryCache(), { schema, defaults: { ...defaults, zoom: '1' } }),
    ).rejects.toMatchObject({ code: 'INVALID_OPTION', message: expect.stringContaining('zoom') });
  });
});

test.each([
  [
    { min: 20, max: 30, old: 1 },
    { min: 20, max: 30, name: '' },
  ],
  [
    { min: 20, name: 'kept' },
    { min: 0, max: 10, name: 'kept' },
  ],
  [
    { name: 'kept', old: 1, older: 2 },
    { min: 0, max: 10, name: 'kept' },
  ],
  ['no object', { min: 0, max: 10, name: '' }],
])('a complaint that names no field costs as little as it can: %j', async (values, value) => {
  const schema = z
    .strictObject({ min: z.number(), max: z.number(), name: z.string() })
    .refine(({ min, max }) => min < max);
  const cache = await fileWith(values, { logger: testLogger() });
  expect(
    (await openSettings(cache, { schema, defaults: { min: 0, max: 10, name: '' } })).value,
  ).toEqual(value);
});

test('an async updater is refused', async () => {
  const settings = await openSettings(memoryCache(), { defaults });
  await expect(settings.update(() => Promise.reject(new Error('mine')))).rejects.toThrow(
    'not a promise',
  );
});
