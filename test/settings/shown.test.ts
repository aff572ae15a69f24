import fs from 'node:fs';
import { describe, expect, test, vi } from 'vitest';
import { asStringStorage, openSettings } from '../../src/index.js';
import { openWindow, windowCache } from '../platforms/electron/support/windows.js';
import {
  fileCache,
  memoryCache,
  readJson,
  spiedCache,
  tempFile,
  testLogger,
} from '../support/index.js';
import { holdingWrites, nextTask } from './support.js';

const defaults = { theme: 'light', count: 0, recent: [] };

describe.each([
  ['the main process', async (cache) => cache],
  ['an Electron window', windowCache],
])('in %s', (_name, reach) => {
  test('a change shows before the call returns, and is on disk when it resolves', async () => {
    const cache = await fileCache();
    const settings = await openSettings(await reach(cache), { defaults });
    const heard = [];
    settings.subscribe(({ recent }) => heard.push(recent.join('')));
    const saves = ['a', 'b', 'c'].map((x) =>
      settings.set({ recent: [...settings.get('recent'), x] }),
    );
    expect([heard, fs.existsSync(cache.path)]).toEqual([['a', 'ab', 'abc'], false]);
    await Promise.all(saves);
    expect(readJson(cache.path).entries.settings.payload).toEqual({ recent: ['a', 'b', 'c'] });
    expect(heard).toHaveLength(3);
  });

  test('a failed save takes back only its own change', async () => {
    const held = [];
    const cache = memoryCache({ decorators: [holdingWrites(held)], logger: testLogger() });
    const settings = await openSettings(await reach(cache), { defaults });
    const addOne = ({ count }) => ({ count: count + 1 });
    const failing = settings.update((now) => ({ ...addOne(now), theme: 'dark' }));
    while (held.length === 0) await nextTask();
    const later = settings.update(addOne);
    const listener = vi.fn();
    settings.watch('count', listener);
    held.shift().reject(new Error('disk full'));
    await expect(failing).rejects.toThrow();
    expect([settings.value, listener.mock.calls]).toEqual([{ ...defaults, count: 1 }, [[1, 2]]]);
    while (held.length === 0) await nextTask();
    held.shift().resolve();
    await later;
    expect(listener).toHaveBeenCalledTimes(1);
  });

  test('a change to what is stored already makes no write', async () => {
    const { cache, spy } = spiedCache(tempFile());
    const settings = await openSettings(await reach(cache), { defaults });
    await settings.reset();
    await settings.reset('theme');
    expect(spy.commits).toBe(0);
    await settings.set({ theme: 'dark', recent: ['a'], window: { x: 1 } });
    await settings.set({ theme: 'dark' });
    await settings.set('recent', ['a']);
    await settings.set('window', { x: 1 });
    await settings.update((now) => now);
    await settings.reset('count');
    expect(spy.commits).toBe(1);
  });
});

test("a set to the value last seen still replaces another process's newer one", async () => {
  const cache = await fileCache();
  const settings = await openSettings(cache, { defaults });
  await settings.set('theme', 'dark');
  fs.writeFileSync(cache.path, fs.readFileSync(cache.path, 'utf8').replace('dark', 'sepia'));
  await settings.set('theme', 'dark');
  expect(readJson(cache.path).entries.settings.payload).toEqual({ theme: 'dark' });
});

test('changes that a page makes as its window closes are saved', async () => {
  const cache = await fileCache();
  const { connect, contents } = openWindow(cache);
  const settings = await openSettings(await connect(), { defaults });
  await settings.set('count', 1);
  // The page hears nothing more, so only what it sends at once can be saved.
  contents.mainFrame.receive = () => {};
  settings.set('theme', 'dark');
  settings.update(({ count }) => ({ count: count + 1 }));
  await nextTask();
  await nextTask();
  await cache.flush();
  expect(readJson(cache.path).entries.settings.payload).toEqual({ count: 2, theme: 'dark' });
});

test('get can be passed to map, whose index is no fallback', async () => {
  const { get } = await openSettings(memoryCache(), { defaults });
  expect(['theme', 'unset'].map(get)).toEqual(['light', undefined]);
});

test('an updater runs once, unless the settings before it turn out to differ', async () => {
  const settings = await openSettings(memoryCache(), { defaults });
  const updater = vi.fn(({ count }) => ({ count: count + 1 }));
  await Promise.all([settings.update(updater), settings.update(updater)]);
  expect([updater.mock.calls.length, settings.get('count')]).toEqual([2, 2]);
});

test("a listener's own change comes last, for the file and for every listener", async () => {
  const cache = memoryCache();
  const settings = await openSettings(cache, { defaults });
  settings.watch('count', (count) => count > 10 && settings.set('count', 10));
  const listener = vi.fn();
  settings.watch('count', listener);
  await settings.set('count', 99);
  expect(listener.mock.calls).toEqual([[10, 0]]);
  expect((await openSettings(cache, { defaults })).get('count')).toBe(10);
});

test('close saves what is pending, stops following, and leaves the cache open', async () => {
  const cache = await fileCache({ writeDelay: '1h' });
  const settings = await openSettings(cache, { defaults });
  settings.set('count', 1);
  await settings.close();
  expect(readJson(cache.path).entries.settings.payload).toEqual({ count: 1 });
  await expect(settings.set('count', 2)).rejects.toMatchObject({ code: 'CLOSED' });
  await cache.clear();
  expect(settings.get('count')).toBe(1);
  await cache.close();
  await settings.close();
});

test('an unknown option is logged', async () => {
  const logger = testLogger();
  await openSettings(memoryCache({ logger }), { defaults, migration: {} });
  expect(logger.messages).toEqual([expect.stringMatching(/"migration".*"migrations"/)]);
});

describe('string storage', () => {
  const refusal = { code: 'TYPE_MISMATCH', message: expect.stringContaining("app's settings") };

  test('may not take the key of open settings, though they have stored nothing', async () => {
    const cache = memoryCache();
    const storage = asStringStorage(cache);
    await storage.getItem('settings');
    const settings = await openSettings(cache, { defaults });
    await expect(storage.setItem('settings', '{}')).rejects.toMatchObject(refusal);
    await asStringStorage(cache.namespace('ui')).setItem('settings', '{}');
    await settings.close();
    await storage.setItem('settings', '{}');
  });

  test.each([true, false])('may not touch stored settings (read first: %s)', async (isRead) => {
    const cache = memoryCache();
    await (await openSettings(cache, { defaults, key: 'prefs' })).set('count', 1);
    const storage = asStringStorage(await windowCache(cache));
    if (isRead) expect(await storage.getItem('prefs')).toBeNull();
    await expect(storage.setItem('prefs', '{}')).rejects.toMatchObject(refusal);
    await expect(storage.removeItem('prefs')).rejects.toMatchObject(refusal);
    expect((await openSettings(cache, { defaults, key: 'prefs' })).get('count')).toBe(1);
  });

  test("in a window may not take the key of the main process's settings", async () => {
    const cache = memoryCache();
    const settings = await openSettings(cache, { defaults });
    const storage = asStringStorage(await windowCache(cache));
    await storage.getItem('settings');
    await expect(storage.setItem('settings', '{}')).rejects.toMatchObject(refusal);
    await settings.set('count', 1);
    await expect(storage.setItem('settings', '{}')).rejects.toMatchObject(refusal);
    await expect(storage.removeItem('settings')).rejects.toMatchObject(refusal);
    expect(settings.get('count')).toBe(1);
  });

  test('may not touch settings that were stored after it read their key', async () => {
    const cache = memoryCache();
    const storage = asStringStorage(cache);
    await storage.getItem('settings');
    const other = await openSettings(await windowCache(cache), { defaults });
    await other.set('count', 1);
    await expect(storage.setItem('settings', '{}')).rejects.toMatchObject(refusal);
    await expect(storage.removeItem('settings')).rejects.toMatchObject(refusal);
  });

  test('keeps unawaited calls in order', async () => {
    const { getItem, setItem, removeItem } = asStringStorage(await fileCache());
    const reads = [];
    for (const call of [removeItem, setItem, removeItem, setItem, removeItem]) {
      call('k', 'v');
      reads.push(getItem('k'));
    }
    expect(await Promise.all(reads)).toEqual([null, 'v', null, 'v', null]);
  });
});
