import fs from 'node:fs';
import { beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { safeStorageCipher, withEncryption } from '../../../src/platforms/electron/index.js';
import { fileCache, readJson, tempFile } from '../../support/index.js';
import { resetSystem, restart, safeStorage, system } from './support/electron.js';
import { windowCache } from './support/windows.js';

vi.mock('electron', () => import('./support/electron.js'));

const unavailable = { code: 'ENCRYPTION_UNAVAILABLE' };

/** Opens a cache with a cipher made on this platform. */
function open(platform, options, path = tempFile()) {
  const real = Object.getOwnPropertyDescriptor(process, 'platform');
  Object.defineProperty(process, 'platform', { value: platform });
  const cipher = safeStorageCipher(options);
  Object.defineProperty(process, 'platform', real);
  system.platform = platform;
  return fileCache({ path, decorators: [withEncryption(cipher)] });
}

describe.each([
  ['only the async calls', ['encryptString', 'decryptString', 'isEncryptionAvailable']],
  ['only the blocking calls', ['encryptStringAsync', 'decryptStringAsync']],
])('safeStorage with %s', (_name, absent) => {
  beforeEach(() => {
    resetSystem();
    const all = { ...safeStorage };
    for (const name of absent) delete safeStorage[name];
    return () => Object.assign(safeStorage, all);
  });

  test.each(['linux', 'darwin', 'win32'])('keeps a value out of the file on %s', async (os) => {
    const cache = await open(os);
    await (await windowCache(cache)).put('token', 'hunter2 é😀');
    expect(fs.readFileSync(cache.path, 'utf8')).not.toContain('hunter2');
    expect(await (await open(os, {}, cache.path)).get('token')).toBe('hunter2 é😀');
  });

  test.each([{ keyring: 'basic_text' }, { keyringAnswers: false }])(
    "refuses Linux's built-in key unless asked (%j)",
    async (state) => {
      Object.assign(system, state);
      const strict = await open('linux');
      await expect(strict.put('token', 'a')).rejects.toMatchObject(unavailable);
      expect(fs.existsSync(strict.path)).toBe(false);

      const lenient = await open('linux', { allowWithoutKeyring: true });
      await lenient.put('token', 'a');
      expect(await lenient.get('token')).toBe('a');
      // That switched the fallback on for the whole process.
      await expect(strict.put('token', 'a')).rejects.toMatchObject(unavailable);
    },
  );

  test.each([
    [{ isReady: false }, unavailable.code],
    [{ isLocked: true }, unavailable.code],
    [{ isLocked: true, lockedMessage: 'Error while decrypting.' }, unavailable.code],
    [{ key: Buffer.alloc(16, 9) }, 'DECRYPT_FAILED'],
  ])('loses nothing while the key is not to be had (%#)', async (state, code) => {
    const cache = await open('darwin');
    await cache.put('token', 'a');
    const before = { ...system };
    restart(state);
    await expect(cache.get('token')).rejects.toMatchObject({ code });
    restart(before);
    expect(await cache.get('token')).toBe('a');
  });

  test('refuses a write while the keychain is locked', async () => {
    const cache = await open('darwin');
    system.isLocked = true;
    await expect(cache.put('token', 'a')).rejects.toMatchObject(unavailable);
  });

  test('advises a restart once the keychain has refused, since nothing else helps', async () => {
    const cache = await open('darwin');
    await cache.put('token', 'a');
    restart({ isLocked: true });
    await expect(cache.get('token')).rejects.toThrow('restart the app');
    system.isLocked = false;
    await expect(cache.put('token', 'b')).rejects.toThrow('restart the app');
    restart();
    expect(await cache.get('token')).toBe('a');
  });

  test.each([{}, { allowWithoutKeyring: true }])(
    'tells a silent Linux keyring from a wrong key (%j)',
    async (options) => {
      const cache = await open('linux', options);
      await cache.put('token', 'a');
      system.keyringAnswers = false;
      await expect(cache.get('token')).rejects.toMatchObject(unavailable);
      Object.assign(system, { keyringAnswers: true, key: Buffer.alloc(16, 9) });
      await expect(cache.get('token')).rejects.toMatchObject({ code: 'DECRYPT_FAILED' });
    },
  );
});

describe('in Electron 42.0 to 42.4.0, just after ready', () => {
  beforeEach(() => {
    resetSystem();
    system.earlyKey = 'on its way';
    vi.useFakeTimers({ toFake: ['setTimeout'] });
    onTestFinished(() => vi.useRealTimers());
  });
  const create = () => safeStorageCipher({ allowWithoutKeyring: true });

  test.each(['gnome_libsecret', 'basic_text'])('a call waits for the key (%s)', async (keyring) => {
    system.keyring = keyring;
    const encrypting = create().encrypt('a');
    await vi.advanceTimersByTimeAsync(5000);
    system.earlyKey = 'arrived';
    await vi.advanceTimersByTimeAsync(100);
    expect(await create().decrypt(await encrypting)).toBe('a');
    expect(system.hasCrashed).toBe(false);
  });

  test('it gives up after a minute, and a later one works', async () => {
    const cipher = create();
    const refusal = expect(cipher.encrypt('a')).rejects.toMatchObject({
      ...unavailable,
      message: expect.stringContaining('try again'),
    });
    await vi.advanceTimersByTimeAsync(60_000);
    await refusal;
    system.earlyKey = 'arrived';
    expect(await cipher.decrypt(await cipher.encrypt('a'))).toBe('a');
  });
});

describe('on a desktop that Electron does not know, such as sway', () => {
  beforeEach(() => {
    resetSystem();
    system.isKnownDesktop = false;
    const all = { ...safeStorage };
    return () => Object.assign(safeStorage, all);
  });

  test("the keyring's key is used", async () => {
    const cache = await open('linux');
    await cache.put('token', 'a');
    const secret = Buffer.from(readJson(cache.path).entries.token.payload, 'base64');
    expect(secret.toString('latin1', 0, 3)).toBe('v11');
    expect(await cache.get('token')).toBe('a');
  });

  test('a value from the days of the built-in key is still read', async () => {
    system.keyringAnswers = false;
    const old = await open('linux', { allowWithoutKeyring: true });
    await old.put('token', 'a');
    system.keyringAnswers = true;
    expect(await (await open('linux', {}, old.path)).get('token')).toBe('a');
  });

  test.each([
    ['there is no keyring', () => Object.assign(system, { keyringAnswers: false })],
    ['Electron has only the blocking calls', () => delete safeStorage.encryptStringAsync],
  ])('a write is refused if %s', async (_name, arrange) => {
    arrange();
    await expect((await open('linux')).put('token', 'a')).rejects.toThrow('there is no keyring');
  });
});
