import fs from 'node:fs';
import fc from 'fast-check';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { aesGcmCipher, withEncryption } from '../../src/index.js';
import { fromBase64, toBase64 } from '../../src/platforms/expo/base64.js';
import { secureStoreCipher } from '../../src/platforms/expo/secure-store.js';
import { fileCache, tempFile } from '../support/index.js';
import { keychain } from './support/secure-store.js';

vi.mock('expo-secure-store', () => import('./support/secure-store.js'));
vi.mock('expo-crypto', () => import('./support/secure-store.js'));
beforeEach(keychain.reset);
afterEach(() => vi.unstubAllEnvs());

const KEY_NAME = 'typed-cache-json.key';
const unavailable = { code: 'ENCRYPTION_UNAVAILABLE' };
const launch = (path = tempFile(), options = {}) =>
  fileCache({ path, decorators: [withEncryption(secureStoreCipher(options))] });

async function loggedIn() {
  const cache = await launch();
  await cache.put('token', 'hunter2');
  return cache.path;
}

test('a value is in no file, and the next launch has it without waiting', async () => {
  const path = await loggedIn();
  expect(fs.readFileSync(path, 'utf8')).not.toContain('hunter2');
  expect((await launch(path)).getSync('token')).toBe('hunter2');
});

test("it reads what Node's AES-GCM wrote, and the other way round", () => {
  const key = Buffer.alloc(32, 7);
  keychain.items.set(KEY_NAME, { value: key.toString('base64') });
  const [ours, nodes] = [secureStoreCipher(), aesGcmCipher(key)];
  const property = fc.property(fc.string({ unit: 'grapheme', maxLength: 80 }), (text) => {
    expect(nodes.decrypt(ours.encrypt(text))).toBe(text);
    expect(ours.decrypt(nodes.encrypt(text))).toBe(text);
  });
  fc.assert(property, { seed: 1 });
});

test("its base64 is Node's, and nothing else is read", () => {
  const property = fc.property(fc.uint8Array(), (bytes) => {
    const text = Buffer.from(bytes).toString('base64');
    expect(toBase64(bytes)).toBe(text);
    expect(fromBase64(text)).toEqual(bytes);
  });
  fc.assert(property, { seed: 1 });
  for (const text of ['QQ', 'QR==', 'QQ=', 'Q Q=', '-_-_', 'éééé', 'QQ==QQ==', '====']) {
    expect(fromBase64(text), text).toBeUndefined();
  }
});

test('each payload has its own nonce, and a change to any character is refused', () => {
  const cipher = secureStoreCipher();
  const secret = cipher.encrypt('token');
  expect(cipher.encrypt('token').slice(0, 16)).not.toBe(secret.slice(0, 16));
  for (const [at, digit] of [...secret].entries()) {
    const changed = secret.slice(0, at) + (digit === 'A' ? 'B' : 'A') + secret.slice(at + 1);
    expect(() => cipher.decrypt(changed), changed).toThrow();
  }
});

test('the keychain is read once, when a value is first needed', async () => {
  const path = await loggedIn();
  keychain.reads = 0;
  const cache = await launch(path);
  cache.view().core.config.direct.probe();
  cache.getSync('other');
  await cache.keys();
  expect(keychain.reads).toBe(0);
  await cache.put('other', cache.getSync('token'));
  expect(keychain.reads).toBe(1);
});

test('a launch in the background reads the key while the phone is locked', async () => {
  const path = await loggedIn();
  keychain.state = 'locked';
  expect(await (await launch(path)).get('token')).toBe('hunter2');
});

test('a keychain that is locked keeps its key, and all works once it is unlocked', async () => {
  const cache = await launch(await loggedIn());
  const before = new Map(keychain.items);
  keychain.state = 'never unlocked';
  expect(() => cache.getSync('token')).toThrow(expect.objectContaining(unavailable));
  await expect(cache.getOrFetch('token', () => 'new')).rejects.toMatchObject(unavailable);
  await expect(cache.put('token', 'new')).rejects.toMatchObject(unavailable);
  keychain.state = 'unlocked';
  expect(await cache.get('token')).toBe('hunter2');
  expect(keychain.items).toEqual(before);
});

test('a key that cannot be read is not replaced, though the keychain takes writes', async () => {
  const cache = await launch(await loggedIn());
  const { value } = keychain.items.get(KEY_NAME);
  keychain.items.set(KEY_NAME, { value, accessible: 'only when unlocked' });
  keychain.state = 'locked';
  await expect(cache.put('other', 1)).rejects.toMatchObject(unavailable);
  expect(keychain.items.get(KEY_NAME).value).toBe(value);
});

test('a key that could not be stored is not used', async () => {
  const cache = await launch();
  keychain.state = 'never unlocked';
  await expect(cache.put('token', 'a')).rejects.toMatchObject(unavailable);
  keychain.state = 'unlocked';
  await cache.put('token', 'b');
  expect(await (await launch(cache.path)).get('token')).toBe('b');
});

describe('on the web', () => {
  beforeEach(() => void vi.stubEnv('EXPO_OS', 'web'));

  test('it opens, misses and logs out, but refuses a write', async () => {
    const cache = await launch();
    expect(cache.getSync('token')).toBeUndefined();
    expect(await cache.invalidateByTag('session')).toBe(0);
    await expect(cache.put('token', 'a')).rejects.toMatchObject(unavailable);
  });

  test('allowWithoutKeyring keeps a value with no keychain', async () => {
    const [path, options] = [tempFile(), { allowWithoutKeyring: true }];
    await (await launch(path, options)).put('token', 'a');
    expect((await launch(path, options)).getSync('token')).toBe('a');
    expect(keychain.reads).toBe(0);
  });
});

test('on a phone, allowWithoutKeyring does not go round a locked keychain', async () => {
  keychain.state = 'never unlocked';
  const cache = await launch(tempFile(), { allowWithoutKeyring: true });
  await expect(cache.put('token', 'a')).rejects.toMatchObject(unavailable);
});

test.each([[null], [{ allowWithoutKeyring: 'yes' }]])('the options %j are refused', (options) => {
  expect(() => secureStoreCipher(options)).toThrow(/must be/);
});
