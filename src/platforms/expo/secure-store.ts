/**
 * A cipher for Expo, whose key is in `expo-secure-store`.
 *
 * @module typed-cache-json/expo/secure-store
 */

// It is built into this entry point alone. As a dependency, Jest could not load it: it is ESM only.
import { gcm } from '@noble/ciphers/aes.js';
import { getRandomValues } from 'expo-crypto';
import * as SecureStore from 'expo-secure-store';
import type { Cipher } from '../../backends/decorators/encryption.js';
import { CacheError, checkOptions, checkTypes, messageOf } from '../../base/errors.js';
import { warnOfUnknownOptions } from '../../base/options.js';
import { concatBytes, decodeUtf8, encodeUtf8 } from '../../base/utf8.js';
import { fromBase64, toBase64 } from './base64.js';

/** The key's name in the keychain. With another, no released app could read its secrets. */
const KEY_NAME = 'typed-cache-json.key';
const KEY_BYTES = 32;
const NONCE_BYTES = 12;
const TAG_BYTES = 16;

/** Options of {@link secureStoreCipher}. */
export interface SecureStoreOptions {
  /**
   * On the web, which has no keychain, use a key that is built into this package and hides nothing.
   * By default writes there fail with `ENCRYPTION_UNAVAILABLE`. On a phone it changes nothing.
   */
  allowWithoutKeyring?: boolean | undefined;
}

/**
 * AES-256-GCM with a key in the phone's keychain, which is made at first use. It is synchronous, so
 * the first frame has the value. While the keychain is locked, reads and writes fail with
 * `ENCRYPTION_UNAVAILABLE` and nothing is lost.
 *
 * @example
 * const decorators = [withEncryption(secureStoreCipher())];
 * export const secrets = openCacheSync({ fileName: 'secrets', decorators });
 */
export function secureStoreCipher(options: SecureStoreOptions = {}): Cipher {
  checkOptions(options);
  checkTypes(options, 'boolean', 'allowWithoutKeyring');
  warnOfUnknownOptions(options, ['allowWithoutKeyring']);
  const { allowWithoutKeyring = false } = options;
  let known: Uint8Array | undefined;
  const getKey = (): Uint8Array => {
    known ??= isWeb() ? builtInKey(allowWithoutKeyring) : keyFromKeychain();
    return known;
  };
  return {
    encrypt(text) {
      const key = getKey();
      const nonce = randomBytes(NONCE_BYTES);
      return toBase64(concatBytes([nonce, gcm(key, nonce).encrypt(encodeUtf8(text))]));
    },
    decrypt(text) {
      const bytes = fromBase64(text);
      if (!bytes || bytes.length < NONCE_BYTES + TAG_BYTES) {
        throw new Error('The payload was not made by this cipher.');
      }
      const [nonce, body] = [bytes.slice(0, NONCE_BYTES), bytes.slice(NONCE_BYTES)];
      const plain = decodeUtf8(gcm(getKey(), nonce).decrypt(body));
      if (plain === undefined) throw new Error('The payload is not text.');
      return plain;
    },
  };
}

/** Babel writes this into a page's bundle, and into the one that prerenders it. */
function isWeb(): boolean {
  return typeof process !== 'undefined' && process.env.EXPO_OS === 'web';
}

function builtInKey(isAllowed: boolean): Uint8Array {
  if (isAllowed) return new Uint8Array(KEY_BYTES);
  const message =
    'The web has no keychain. To keep secrets there unprotected, pass allowWithoutKeyring to secureStoreCipher.';
  throw new CacheError('ENCRYPTION_UNAVAILABLE', message);
}

/**
 * A key is made only if the keychain answers that it has none. iOS says so only for
 * `errSecItemNotFound`, and Android also when the Keystore has lost the key that guarded ours. When
 * they are locked, and for any other failure, both throw.
 */
function keyFromKeychain(): Uint8Array {
  // By default iOS would withhold it from a launch in the background, while the phone is locked.
  const access = { keychainAccessible: SecureStore.AFTER_FIRST_UNLOCK };
  try {
    const item = SecureStore.getItem(KEY_NAME, access);
    // The mock in jest-expo 54 returns a promise.
    const stored = typeof item === 'string' ? fromBase64(item) : undefined;
    if (stored?.length === KEY_BYTES) return stored;
    const key = randomBytes(KEY_BYTES);
    SecureStore.setItem(KEY_NAME, toBase64(key), access);
    return key;
  } catch (cause) {
    const message = `The keychain gave no key (${messageOf(cause)}). Try again once the phone is unlocked.`;
    throw new CacheError('ENCRYPTION_UNAVAILABLE', message, { cause });
  }
}

/** expo-crypto's `getRandomBytes` would fall back on `Math.random` under a debugger. */
function randomBytes(length: number): Uint8Array {
  return getRandomValues(new Uint8Array(length));
}
