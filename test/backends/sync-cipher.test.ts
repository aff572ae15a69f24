import { randomBytes } from 'node:crypto';
import { describe, expect, test, vi } from 'vitest';
import {
  aesGcmCipher,
  asSyncStorage,
  CacheError,
  MemoryCacheBackend,
  openCacheSync,
  openSettingsSync,
  withEncryption,
  withLogging,
} from '../../src/index.js';
import { memoryCache, tempFile } from '../support/index.js';

const newCipher = () => aesGcmCipher(randomBytes(32));
const encrypted = (cipher, options) => ({ decorators: [withEncryption(cipher, options)] });
const coded = (code) => expect.objectContaining({ code });
const defaults = { token: '' };

describe('with a synchronous cipher', () => {
  test('getSync and asSyncStorage have what the last launch saved', async () => {
    const [path, cipher] = [tempFile(), newCipher()];
    const last = openCacheSync({ path, ...encrypted(cipher) });
    await last.put('token', 'hunter2');
    await last.close();
    const decorators = [withLogging(() => {}), withEncryption(cipher)];
    const cache = openCacheSync({ path, decorators });
    expect(cache.getSync('token')).toBe('hunter2');
    expect(asSyncStorage(cache).getItem('token')).toBe('hunter2');
    await cache.close();
  });

  test('openSettingsSync opens settings, and throws for a wrong key', async () => {
    const [path, cipher] = [tempFile(), newCipher()];
    const open = (used) => openSettingsSync({ path, defaults, ...encrypted(used) });
    const last = open(cipher);
    await last.set('token', 'hunter2');
    await last.close();
    expect(() => open(newCipher())).toThrow(coded('DECRYPT_FAILED'));
    const settings = open(cipher);
    expect(settings.get('token')).toBe('hunter2');
    await settings.close();
  });

  test('getSync reads old keys and plain text where get does', async () => {
    const [backend, old] = [new MemoryCacheBackend(), newCipher()];
    await memoryCache({ backend }).put('plain', 1);
    await memoryCache({ backend, ...encrypted(old) }).put('old', 2);
    const options = { allowPlaintext: true, oldCiphers: [old] };
    const cache = memoryCache({ backend, ...encrypted(newCipher(), options) });
    expect([cache.getSync('plain'), cache.getSync('old')]).toEqual([1, 2]);
    const strict = memoryCache({ backend, ...encrypted(old) });
    expect(() => strict.getSync('plain')).toThrow(coded('DECRYPT_FAILED'));
  });

  test('a miss does not call the cipher', () => {
    const used = vi.fn();
    memoryCache(encrypted({ encrypt: used, decrypt: used })).getSync('token');
    expect(used).not.toHaveBeenCalled();
  });
});

function decryptWhileLocked() {
  throw new CacheError('ENCRYPTION_UNAVAILABLE', 'locked');
}

describe.each([
  ['DECRYPT_FAILED', newCipher()],
  ['ENCRYPTION_UNAVAILABLE', { ...newCipher(), decrypt: decryptWhileLocked }],
])('getSync of an entry for which get is %s', (code, cipher) => {
  async function setUp() {
    const backend = new MemoryCacheBackend();
    const before = memoryCache({ backend, ...encrypted(newCipher()) });
    await before.put('live', 'old', { tags: ['session'] });
    await before.put('expired', 'old', { ttl: 0 });
    return { before, cache: memoryCache({ backend, ...encrypted(cipher) }) };
  }

  test('throws the same, or misses an expired one, and removes nothing', async () => {
    const { before, cache } = await setUp();
    expect(() => cache.getSync('live')).toThrow(coded(code));
    expect(() => cache.getSync('expired', { allowExpired: true })).toThrow(coded(code));
    expect(cache.getSync('expired')).toBeUndefined();
    await cache.put('other', 1);
    expect((await before.getMany(['live', 'expired'], { allowExpired: true })).size).toBe(2);
  });

  test('shows a put or a logout that waits for its turn, but no update', async () => {
    const { cache } = await setUp();
    const updater = vi.fn();
    const calls = [cache.update('live', updater)];
    expect(() => cache.getSync('live')).toThrow(coded(code));
    calls.push(cache.invalidateByTag('session'));
    expect(cache.getSync('live')).toBeUndefined();
    calls.push(cache.put('live', 'new'));
    expect(cache.getSync('live')).toBe('new');
    await Promise.allSettled(calls);
    expect(updater).not.toHaveBeenCalled();
  });
});

describe('with an async cipher', () => {
  const refused = coded('INVALID_OPTION');
  /** As Babel leaves an async function: nothing but a call shows what it is. */
  const promising = ({ encrypt, decrypt }) => ({
    encrypt: (text) => Promise.resolve(text).then(encrypt),
    decrypt: (text) => Promise.resolve(text).then(decrypt),
  });

  test('that is declared so, getSync refuses a miss, and does not call it', () => {
    const used = vi.fn();
    const cipher = { encrypt: async () => used(), decrypt: async () => used() };
    expect(() => memoryCache(encrypted(cipher)).getSync('token')).toThrow(refused);
    expect(used).not.toHaveBeenCalled();
  });

  test('that only returns promises, getSync refuses from its first call on', async () => {
    const backend = new MemoryCacheBackend();
    await memoryCache({ backend, ...encrypted(newCipher()) }).put('token', 'a');
    const cache = memoryCache({ backend, ...encrypted(promising(newCipher())) });
    expect(() => cache.getSync('token')).toThrow(refused);
    expect(() => cache.getSync('other')).toThrow(refused);
  });

  test('asSyncStorage and openSettingsSync refuse at the first launch already', () => {
    const options = () => encrypted(promising(newCipher()));
    expect(() => asSyncStorage(memoryCache(options()))).toThrow(refused);
    expect(() => openSettingsSync({ path: tempFile(), defaults, ...options() })).toThrow(refused);
  });
});
