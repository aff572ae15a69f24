import { once } from 'node:events';
import { setImmediate as nextTask } from 'node:timers/promises';
import { beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { openCacheSync, withEncryption } from '../../../src/platforms/electron/index.js';
import { safeStorageCipherWhenReady } from '../../../src/platforms/electron/main/cipher.js';
import { saveAsAtExit } from '../../../src/platforms/node/process/process-end.js';
import { readJson, tempFile } from '../../support/index.js';
import { app, becomeReady, resetSystem, system } from './support/electron.js';

vi.mock('electron', () => import('./support/electron.js'));
beforeEach(() => resetSystem());

const SESSION = { tags: ['session'] };

/** A cache with a token from the last launch, in an app that is not ready yet. */
async function launch() {
  const path = tempFile();
  const open = () =>
    openCacheSync({
      path,
      logger() {},
      decorators: [withEncryption(safeStorageCipherWhenReady())],
    });
  const last = open();
  await last.put('token', 'old', SESSION);
  await last.close();
  system.isReady = false;
  onTestFinished(becomeReady);
  return open();
}

const savedKeys = (cache) => Object.keys(readJson(cache.path).entries);

test('calls before ready wait for it, and keep their order', async () => {
  const cache = await launch();
  const calls = [cache.get('token'), cache.put('token', 'new'), cache.get('token')];
  await nextTask();
  becomeReady();
  expect(await Promise.all(calls)).toEqual(['old', undefined, 'new']);
});

test('what needs no key does not wait, even behind a read that does', async () => {
  const cache = await launch();
  void cache.get('token');
  const calls = [cache.has('token'), cache.keys(), cache.purgeExpired(), cache.get('other')];
  expect(await Promise.all(calls)).toEqual([true, ['token'], 0, undefined]);
  expect(await cache.invalidateByTag('session')).toBe(1);
  expect(savedKeys(cache)).toEqual([]);
});

test('a quit before ready waits for a put, and for the logout behind it', async () => {
  const cache = await launch();
  void cache.put('other', 'kept');
  void cache.invalidateByTag('session');
  const quitting = once(app, 'quit');
  app.quit();
  await nextTask();
  becomeReady();
  await quitting;
  expect(savedKeys(cache)).toEqual(['other']);
});

test('if ready never comes, the logout behind a put is saved at exit', async () => {
  const cache = await launch();
  void cache.put('other', 'unsaved');
  void cache.invalidateByTag('session');
  await nextTask();
  expect(savedKeys(cache)).toEqual(['token']);
  saveAsAtExit();
  expect(savedKeys(cache)).toEqual([]);
});
