// An app's own storage module, with its platform replaced by one line.

import { beforeEach, expect, test, vi } from 'vitest';
import * as core from '../../src/core.js';
import * as electron from '../../src/platforms/electron/index.js';
import * as memory from '../../src/platforms/memory/index.js';
import { testLogger } from '../support/index.js';
import { storeTest } from './support/store.js';

vi.mock(
  '../../src/platforms/electron/index.js',
  () => import('../../src/platforms/memory/index.js'),
);

const defaults = { theme: 'light' };
const store = electron.openStoreSync({
  subdir: 'mocked',
  cipher: electron.safeStorageCipher({ allowWithoutKeyring: true }),
  settings: { defaults, importElectronStore: true },
});
beforeEach(store.clear);

test.each([1, 2])('a mocked store starts empty after clear, and has secrets (%i)', async () => {
  expect([store.settings.value, await store.secrets.keys(), await store.cache.keys()]).toEqual([
    defaults,
    [],
    [],
  ]);
  await store.settings.set('theme', 'dark');
  await store.cache.put('me', 'Ana');
  await store.secrets.put('token', 'T0KEN');
  expect(await store.secrets.get('token')).toBe('T0KEN');
});

test('it refuses what a real store refuses', async () => {
  await expect(store.settings.set('theme', 5)).rejects.toMatchObject({ code: 'ENCODE_FAILED' });
  expect(() => memory.openStoreSync({ defaults })).toThrow('no option "defaults"');
});

test('a cipher that needs a keychain is not called', async () => {
  const locked = vi.fn();
  const { secrets } = memory.openStoreSync({
    subdir: 'locked',
    cipher: { encrypt: locked, decrypt: locked },
  });
  await secrets.put('token', 'T0KEN');
  expect(secrets.getSync('token')).toBe('T0KEN');
  expect(locked).not.toHaveBeenCalled();
});

test("the other openers take any platform's place, and keep their files apart", async () => {
  const logger = testLogger();
  await (await memory.openCache({ appName: 'one', logger })).put('a', 1);
  expect(memory.openCacheSync({ appName: 'one', logger }).getSync('a')).toBe(1);
  expect(memory.openCacheSync({ appName: 'two', logger }).getSync('a')).toBeUndefined();
  const options = { fileName: 'prefs', defaults, importElectronStore: true, logger };
  await memory.openSettingsSync(options).set('theme', 'dark');
  expect(memory.openSettingsSync(options).get('theme')).toBe('dark');
  expect(logger.messages).toEqual([]);
});

test('the entry has all of /core', () => {
  expect(Object.keys(memory)).toEqual(expect.arrayContaining(Object.keys(core)));
});

storeTest(memory.openStore);
