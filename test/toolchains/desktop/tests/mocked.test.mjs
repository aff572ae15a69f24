// Vitest with no configuration.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { CacheError } from 'typed-cache-json';
import { openCache, preloadPath } from 'typed-cache-json/electron';
import { exposeCache } from 'typed-cache-json/electron/preload';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';

const exposeInMainWorld = vi.hoisted(() => vi.fn());
vi.mock('electron', () => ({
  app: { getPath: () => folder },
  contextBridge: { exposeInMainWorld },
}));

let folder;
beforeEach(() => {
  folder = fs.mkdtempSync(path.join(os.tmpdir(), 'vitest-app-'));
});
afterEach(() => {
  vi.useRealTimers();
  fs.rmSync(folder, { recursive: true });
});

test('a small mock of Electron is enough', async () => {
  const cache = await openCache();
  await cache.put('a', 1);
  await expect(cache.put('', 1)).rejects.toBeInstanceOf(CacheError);
  await cache.close();
  expect(fs.readFileSync(path.join(folder, 'cache.json'), 'utf8')).toContain('"a"');
  expect(fs.existsSync(preloadPath())).toBe(true);
  exposeCache();
  expect(exposeInMainWorld).toHaveBeenCalledOnce();
});

test.each([{}, { writeDelay: '1s' }, { journal: true }])('fake timers: %j', async (options) => {
  vi.useFakeTimers();
  fs.writeFileSync(path.join(folder, 'cache.json'), '{"a typo');
  const cache = await openCache({ watch: true, logger() {}, ...options });
  await cache.update('a', () => 1, { ttl: '1d' });
  vi.runAllTimers();
  await vi.runAllTimersAsync();
  expect(await cache.get('a')).toBe(1);
  vi.advanceTimersByTime(86_400_000);
  expect(await cache.get('a')).toBeUndefined();
  await cache.close();
});

test('fake timers: a run of journal writes', async () => {
  vi.useFakeTimers();
  const cache = await openCache({ journal: true });
  for (let n = 1; n <= 200; n++) await cache.put('a', n);
  expect(await cache.get('a')).toBe(200);
  await cache.close();
});
