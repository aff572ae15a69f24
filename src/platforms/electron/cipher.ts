import { app, safeStorage } from 'electron';
import type { Cipher } from '../../backends/decorators/encryption.js';
import { CacheError, checkOptions, checkTypes } from '../../base/errors.js';

/** On Linux, Chromium puts this before what it encrypted with the key that is built into it. */
const BUILT_IN_KEY_MARK = 'v10';

/** Options of {@link safeStorageCipher}. */
export interface SafeStorageOptions {
  /**
   * On Linux with no keyring, use the key that is built into Electron, which hides nothing. By
   * default writes then fail with `ENCRYPTION_UNAVAILABLE`.
   */
  allowWithoutKeyring?: boolean | undefined;
}

/**
 * A cipher whose key the operating system keeps. It works once the app is ready.
 *
 * @example
 * const decorators = [withEncryption(safeStorageCipher())];
 * const secrets = await openCache({ fileName: 'secrets', decorators });
 */
export function safeStorageCipher(options: SafeStorageOptions = {}): Cipher {
  checkOptions(options);
  checkTypes(options, 'boolean', 'allowWithoutKeyring');
  const { allowWithoutKeyring = false } = options;
  const isLinux = process.platform === 'linux';
  const needsKeyring = isLinux && !allowWithoutKeyring;
  // Newer releases deprecate the blocking calls, and older ones have no others.
  const isAsync = typeof safeStorage.encryptStringAsync === 'function';

  const prepare = async (isWrite: boolean): Promise<void> => {
    // Waiting instead would hang a top-level `await`, which itself holds `ready` back.
    if (!app.isReady()) throw unavailable('the app is not ready. Use it after app.whenReady()');
    if (isWrite && needsKeyring && safeStorage.getSelectedStorageBackend() === 'basic_text') {
      throw noKeyring();
    }
    if (isLinux && allowWithoutKeyring) safeStorage.setUsePlainTextEncryption?.(true);
    const isAvailable = isAsync
      ? await safeStorage.isAsyncEncryptionAvailable()
      : safeStorage.isEncryptionAvailable();
    if (!isAvailable) throw unavailable('the system gave no key. Unlock the keychain or keyring');
  };
  return {
    async encrypt(text) {
      await prepare(true);
      const bytes = await (isAsync
        ? safeStorage.encryptStringAsync(text)
        : safeStorage.encryptString(text));
      // A keyring can be selected and yet not answer.
      if (needsKeyring && bytes.toString('latin1', 0, 3) === BUILT_IN_KEY_MARK) throw noKeyring();
      return bytes.toString('base64');
    },
    async decrypt(text) {
      await prepare(false);
      const bytes = Buffer.from(text, 'base64');
      if (!isAsync) return safeStorage.decryptString(bytes);
      return (await safeStorage.decryptStringAsync(bytes)).result;
    },
  };
}

function noKeyring(): CacheError {
  return unavailable('there is no keyring. Install or unlock one, or pass allowWithoutKeyring');
}

function unavailable(why: string): CacheError {
  return new CacheError('ENCRYPTION_UNAVAILABLE', `safeStorage cannot be used: ${why}.`);
}
