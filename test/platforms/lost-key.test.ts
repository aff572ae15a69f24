// The files have come back from a backup, and the key has not.

import { describe, expect, test, vi } from 'vitest';
import { withEncryption } from '../../src/index.js';
import { safeStorageCipherWhenReady } from '../../src/platforms/electron/main/cipher.js';
import { secureStoreCipher } from '../../src/platforms/expo/secure-store.js';
import { fileCache, tempFile } from '../support/index.js';
import { resetSystem } from './electron/support/electron.js';
import { keychain } from './support/secure-store.js';

vi.mock('electron', () => import('./electron/support/electron.js'));
vi.mock('expo-secure-store', () => import('./support/secure-store.js'));
vi.mock('expo-crypto', () => import('./support/secure-store.js'));

const SESSION = { tags: ['session'] };
const LOGOUTS = {
  invalidateByTag: (cache) => cache.invalidateByTag('session'),
  clear: (cache) => cache.clear(),
};
const LOGINS = {
  put: (cache) => cache.put('token', 'new', SESSION),
  getOrFetch: (cache) => cache.getOrFetch('token', () => 'new', SESSION),
  update: (cache) => cache.update('token', (old) => old ?? 'new', SESSION),
};

describe.each([
  ['secureStoreCipher', secureStoreCipher, keychain.reset],
  ["Electron's safeStorage", safeStorageCipherWhenReady, () => resetSystem()],
])('with %s', (_name, createCipher, loseKey) => {
  describe.each(Object.entries(LOGOUTS))('%s', (_logout, logOut) => {
    test.each(Object.entries(LOGINS))('and then %s recover', async (_login, logIn) => {
      const path = tempFile();
      const launch = () => fileCache({ path, decorators: [withEncryption(createCipher())] });
      await (await launch()).put('token', 'old', SESSION);
      loseKey();

      const cache = await launch();
      await expect(cache.get('token')).rejects.toMatchObject({ code: 'DECRYPT_FAILED' });
      await Promise.all([logOut(cache), logIn(cache)]);
      await cache.close();
      expect(await (await launch()).get('token')).toBe('new');
    });
  });
});
