import { beforeEach, expect, test, vi } from 'vitest';
import { openCache, tauriFileSystem } from '../../src/platforms/tauri/index.js';
import { FOLDERS, tauriHost } from './support/tauri-host.js';
import { connectTauri } from './support/tauri-ipc.js';
import { unreachableFileTests } from './support/unreachable.js';

// The file-system suite needs Web Locks, so it runs with the platform tests, in Chromium.

let host = tauriHost();
vi.stubGlobal('window', globalThis);
beforeEach(() => {
  host = tauriHost();
  connectTauri(host.answer);
});

unreachableFileTests(openCache, () => host.disk);

test.each([
  [undefined, `${FOLDERS.AppData}/cache.json`],
  [{ location: 'temporary', subdir: 'a b/50% #1' }, `${FOLDERS.AppCache}/a b/50% #1/cache.json`],
  [{ location: 'documents' }, `${FOLDERS.Document}/org.example.notes/cache.json`],
])('%j opens %s', async (options, path) => {
  const cache = await openCache(options);
  await cache.put('key', 1);
  expect(cache.path).toBe(path);
  expect([...host.disk.files.keys()].sort()).toEqual([path, `${path}.bak`]);
  await cache.close();
});

test('refuses a relative path', async () => {
  await expect(openCache({ path: 'cache.json' })).rejects.toMatchObject({ code: 'INVALID_OPTION' });
});

test("a path outside the app's capability is not taken for a missing file", async () => {
  await expect(openCache({ path: '/etc/cache.json' })).rejects.toMatchObject({
    code: 'READ_FAILED',
    message: expect.stringContaining('forbidden path'),
  });
  await expect(tauriFileSystem.stat('/etc/(os error 2)')).rejects.toMatch('forbidden path');
});

test("knows Windows' error for a missing folder, in any language", async () => {
  connectTauri(() => Promise.reject('failed with error: 系统找不到指定的路径。 (os error 3)'));
  expect(await tauriFileSystem.read('C:\\Users\\Ana\\cache.json')).toBeUndefined();
});

test('tries a rename again while a virus scanner holds the file', async () => {
  let refusals = 2;
  connectTauri((command, args) =>
    command === 'plugin:fs|rename' && refusals-- > 0
      ? Promise.reject('failed to rename with error: Access is denied. (os error 5)')
      : host.answer(command, args),
  );
  const cache = await openCache();
  await cache.put('key', 1);
  expect(Buffer.from(host.disk.read(cache.path)).toString()).toContain('"key"');
  await cache.close();
});
