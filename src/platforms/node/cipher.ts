import type { Cipher } from '../../backends/decorators/encryption.js';
import { checkOption } from '../../base/errors.js';
import { builtin } from './builtin.js';

const NONCE_BYTES = 12;
const TAG_BYTES = 16;

/**
 * AES-256-GCM for `withEncryption`. The key is 32 random bytes, kept somewhere safer than the cache,
 * such as the system's keychain.
 *
 * @example
 * const decorators = [withEncryption(aesGcmCipher(key))];
 */
export function aesGcmCipher(key: Uint8Array): Cipher {
  checkOption(
    ArrayBuffer.isView(key) && key.byteLength === 32,
    'The key',
    '32 bytes, as from crypto.randomBytes(32); derive them from a password with crypto.scrypt',
  );
  const { createCipheriv, createDecipheriv, createSecretKey, randomBytes } = builtin('node:crypto');
  const secret = createSecretKey(key);
  const options = { authTagLength: TAG_BYTES };
  return {
    encrypt(text) {
      const nonce = randomBytes(NONCE_BYTES);
      const cipher = createCipheriv('aes-256-gcm', secret, nonce, options);
      const body = [cipher.update(text, 'utf8'), cipher.final()];
      return Buffer.concat([nonce, ...body, cipher.getAuthTag()]).toString('base64');
    },
    decrypt(text) {
      const bytes = Buffer.from(text, 'base64');
      // Node skips what is not base64, which would let some changes pass unseen.
      if (bytes.toString('base64') !== text) throw new Error('The payload is not base64.');
      const decipher = createDecipheriv(
        'aes-256-gcm',
        secret,
        bytes.subarray(0, NONCE_BYTES),
        options,
      );
      decipher.setAuthTag(bytes.subarray(-TAG_BYTES));
      const body = bytes.subarray(NONCE_BYTES, -TAG_BYTES);
      return Buffer.concat([decipher.update(body), decipher.final()]).toString();
    },
  };
}
