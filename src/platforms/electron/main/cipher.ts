import * as electron from 'electron';
import type { Cipher } from '../../../backends/decorators/encryption.js';
import { CacheError, checkOptions, checkTypes, messageOf } from '../../../base/errors.js';
import { type Logger, safeLogger } from '../../../base/logger.js';
import { warnOfUnknownOptions } from '../../../base/options.js';
import { backgroundTimer } from '../../../base/timers.js';

/** On Linux, Chromium puts this before what it encrypted with the key that is built into it. */
const BUILT_IN_KEY_MARK = 'v10';
/** The marks of its keys from a keyring: the Secret Service or KWallet, and the secret portal. */
const KEYRING_MARKS = ['v11', 'v12'];
const READY_WARNING_MS = 10_000;
/** Electron asks for the key once in a process, so trying again would not help. */
const NO_KEY =
  'the system gave no key. Unlock the keychain or keyring, restart the app, and allow it access';
const KEY_POLL_MS = 25;
/** The system may be asking the user for a password. */
const LONGEST_KEY_WAIT_MS = 60_000;

/** Options of {@link safeStorageCipher}. */
export interface SafeStorageOptions {
  /**
   * On Linux with no keyring, use the key that is built into Electron, which hides nothing. By
   * default writes then fail with `ENCRYPTION_UNAVAILABLE`.
   */
  allowWithoutKeyring?: boolean | undefined;
}

/**
 * A cipher whose key the operating system keeps. It works once the app is ready. If the keychain
 * refuses the key, reads and writes fail with `ENCRYPTION_UNAVAILABLE` until the app is restarted.
 * Nothing is lost.
 *
 * @example
 * const decorators = [withEncryption(safeStorageCipher())];
 * const secrets = await openCache({ fileName: 'secrets', decorators });
 */
export function safeStorageCipher(options: SafeStorageOptions = {}): Cipher {
  checkOptions(options);
  checkTypes(options, 'boolean', 'allowWithoutKeyring');
  warnOfUnknownOptions(options, ['allowWithoutKeyring']);
  const { allowWithoutKeyring = false } = options;
  const { app, safeStorage } = electron;
  const isLinux = process.platform === 'linux';
  const needsKeyring = isLinux && !allowWithoutKeyring;
  // Newer releases deprecate the blocking calls, and older ones have no others.
  const isAsync = typeof safeStorage.encryptStringAsync === 'function';

  const prepare = async (isWrite: boolean): Promise<void> => {
    // Waiting instead would hang a top-level `await`, which itself holds `ready` back.
    if (!app.isReady()) throw unavailable('the app is not ready. Use it after app.whenReady()');
    // This describes only the blocking calls. The others find a keyring on sway and i3 too.
    const isKnownMissing =
      isWrite &&
      needsKeyring &&
      !isAsync &&
      safeStorage.getSelectedStorageBackend() === 'basic_text';
    if (isKnownMissing) throw noKeyring();
    // This comes first: once the built-in key is allowed, Electron says yes before it has any key.
    if (isAsync && !(await hasAsyncKey())) throw unavailable(NO_KEY);
    if (isLinux && allowWithoutKeyring) safeStorage.setUsePlainTextEncryption?.(true);
    if (!isAsync && !safeStorage.isEncryptionAvailable()) throw unavailable(NO_KEY);
  };
  const encrypt = async (text: string): Promise<Buffer> => {
    try {
      return await (isAsync
        ? safeStorage.encryptStringAsync(text)
        : safeStorage.encryptString(text));
    } catch (cause) {
      // Any text can be encrypted, so it is the key that is missing.
      throw unavailable(NO_KEY, cause);
    }
  };
  /** From Electron 42 encryption is always called available, and only a failure shows otherwise. */
  const isKeyMissing = async (failure: unknown, secret: Buffer): Promise<boolean> => {
    if (/temporarily unavailable|not available/.test(messageOf(failure))) return true;
    const probe = await encrypt('probe').catch(() => undefined);
    if (!probe) return true;
    // Linux falls back on another key while a keyring does not respond.
    return isLinux && KEYRING_MARKS.includes(markOf(secret)) && markOf(probe) !== markOf(secret);
  };
  return {
    async encrypt(text) {
      await prepare(true);
      const bytes = await encrypt(text);
      // Only the result shows whether a keyring was found, and has responded.
      if (needsKeyring && markOf(bytes) === BUILT_IN_KEY_MARK) throw noKeyring();
      return bytes.toString('base64');
    },
    async decrypt(text) {
      await prepare(false);
      const bytes = Buffer.from(text, 'base64');
      try {
        if (!isAsync) return safeStorage.decryptString(bytes);
        return (await safeStorage.decryptStringAsync(bytes)).result;
      } catch (error) {
        throw (await isKeyMissing(error, bytes)) ? unavailable(NO_KEY, error) : error;
      }
    },
  };
}

/**
 * {@link safeStorageCipher}, but a call that is made before `ready` waits for it. So a module's
 * top-level `await` must not wait for such a call: Electron holds `ready` back until that has ended.
 *
 * A quit is held for these calls as for any other, which gives `ready` time to come. If it does not,
 * the save at exit makes the removals that were queued behind them, since those need no key.
 */
export function safeStorageCipherWhenReady(log: Logger = safeLogger(undefined)): Cipher {
  // It is made at first use, so that an app with no secrets never touches `safeStorage`.
  let cipher: Cipher | undefined;
  const whenReady = async (): Promise<Cipher> => {
    if (!electron.app.isReady()) await waitForReady(log);
    cipher ??= safeStorageCipher();
    return cipher;
  };
  return {
    encrypt: async (text) => (await whenReady()).encrypt(text),
    decrypt: async (text) => (await whenReady()).decrypt(text),
  };
}

/**
 * Electron 42.0 to 42.4.0 return a plain `false` until the key has arrived, with no event for that,
 * and crash at an earlier call. Later releases return a promise, and do the waiting themselves.
 */
async function hasAsyncKey(): Promise<boolean> {
  for (let waited = 0; ; waited += KEY_POLL_MS) {
    const answer = electron.safeStorage.isAsyncEncryptionAvailable() as Promise<boolean> | boolean;
    if (answer !== false) return answer;
    if (waited >= LONGEST_KEY_WAIT_MS) {
      throw unavailable('the keychain has not answered. Answer its prompt, and try again');
    }
    await new Promise((resolve) => setTimeout(resolve, KEY_POLL_MS));
  }
}

/** An app that hangs this way shows no window and no error, so its developer is told why. */
async function waitForReady(log: Logger): Promise<void> {
  const message =
    'A secret has been waiting for the app to be ready. An await of it at the top of a module keeps Electron from starting: move that into app.whenReady().';
  const cancelWarning = backgroundTimer(() => log(message), READY_WARNING_MS);
  await electron.app.whenReady();
  cancelWarning();
}

function markOf(secret: Buffer): string {
  return secret.toString('latin1', 0, 3);
}

function noKeyring(): CacheError {
  return unavailable(
    'there is no keyring. Install or unlock one and restart the app, or pass allowWithoutKeyring',
  );
}

function unavailable(why: string, cause?: unknown): CacheError {
  return new CacheError('ENCRYPTION_UNAVAILABLE', `safeStorage cannot be used: ${why}.`, { cause });
}
