import { CacheError, messageOf, quote } from '../../base/errors.js';
import { stringifyJson } from '../../base/json.js';
import { ignore } from '../../base/logger.js';
import { isPromiseLike, runAsync, runSync, type Steps, wait } from '../../base/steps.js';
import type { CacheEntry, EntryInfo, StoredEntry } from '../backend.js';
import { infoOf } from '../entry.js';

/**
 * Turns text into secret text and back. `decrypt` must throw for a wrong key or changed text. If
 * neither returns a promise, `getSync` works, and the hooks have a value on their first frame.
 */
export interface Cipher {
  /** The secret form of `text`. */
  encrypt(text: string): string | Promise<string>;
  /** The text that `encrypt` was given. */
  decrypt(text: string): string | Promise<string>;
}

/** Options of {@link withEncryption}. */
export interface EncryptionOptions {
  /**
   * Also read entries that are not encrypted, as when adding encryption to an existing cache. Whoever
   * can write the file can then plant a value. Default `false`.
   */
  allowPlaintext?: boolean | undefined;
  /** Also read what these encrypted, as after a change of key. `reencrypt` ends the need for them. */
  oldCiphers?: readonly Cipher[] | undefined;
}

/** An entry, or what is known of one that could not be decrypted. That has no payload. */
export interface ReadEntry extends StoredEntry {
  /** `'failed'` if the cipher works and this entry is lost; `'unavailable'` if it may open later. */
  readonly decryption?: 'failed' | 'unavailable';
}

/** What a read rejects with. It lists the entries concerned, since a cache may not need them. */
export interface DecryptError extends CacheError {
  undecryptable?: readonly ReadEntry[] | undefined;
}

type Entry = StoredEntry | undefined;

/** Marks the `typeId`, so that a cache opened with no cipher sees another type and leaves it alone. */
const MARK = 'encrypted:';

/** Encrypts and decrypts entries, without waiting if the ciphers allow it. */
export class Sealer {
  /** Whether a cipher is declared `async`, or has returned a promise. */
  isAsync: boolean;
  private readonly cipher: Cipher;
  /** The present one, and then the old ones. */
  private readonly ciphers: Cipher[];
  private readonly options: EncryptionOptions;

  constructor(cipher: Cipher, options: EncryptionOptions) {
    this.cipher = cipher;
    this.ciphers = [cipher, ...(options.oldCiphers ?? [])];
    this.options = options;
    this.isAsync = this.ciphers.some(
      ({ encrypt, decrypt }) => isDeclaredAsync(encrypt) || isDeclaredAsync(decrypt),
    );
  }

  /** Finds out whether the ciphers return promises, by having each refuse an empty text. */
  probe(): void {
    for (const cipher of this.ciphers) {
      try {
        runSync(this.call(() => cipher.decrypt('')));
      } catch {
        // Only the manner of its answer matters.
      }
    }
  }

  /** The encrypted entries: at once, unless the cipher is async or has failed. */
  sealAll(entries: readonly CacheEntry[]): CacheEntry[] | Promise<CacheEntry[]> {
    const sealed = entries.map((entry) => this.seal(entry));
    return sealed.some(isPromiseLike) ? Promise.all(sealed) : (sealed as CacheEntry[]);
  }

  /** The encrypted entry. It throws if the cipher is async. */
  sealSync(entry: CacheEntry): CacheEntry {
    try {
      const payload = runSync(this.call(() => this.cipher.encrypt(textOf(entry))));
      return { ...entry, typeId: MARK + entry.typeId, payload };
    } catch (cause) {
      throw encryptError(entry.key, cause);
    }
  }

  /** The decrypted entry. */
  async open(entry: Entry): Promise<Entry> {
    return this.isSealed(entry) ? runAsync(this.unseal(entry)) : entry;
  }

  /** The decrypted entry. It throws a {@link DecryptError}, also if a cipher is async. */
  openSync(entry: Entry): Entry {
    if (!this.isSealed(entry)) return entry;
    try {
      return runSync(this.unseal(entry));
    } catch (error) {
      // Only a fetch needs to know whether the entry is lost for good, and it never reads this way.
      // The mark keeps a pending update from taking the missing payload for a value.
      const marked = { ...entry, typeId: MARK + unmark(entry).typeId };
      throw decryptError(error as CacheError, [marked], 'unavailable');
    }
  }

  /** The decrypted entries. It rejects with a {@link DecryptError}. */
  openAll(entries: Entry[]): Promise<Entry[]> {
    const opening = entries.map((entry) => this.open(entry));
    return Promise.all(opening).catch(async () => {
      throw await this.readError(entries, await Promise.allSettled(opening));
    });
  }

  /** The encrypted entry, or a promise of it. It reports every failure as a rejection. */
  private seal(entry: CacheEntry): CacheEntry | Promise<CacheEntry> {
    const { key, typeId } = entry;
    const finish = (payload: string): CacheEntry => ({ ...entry, typeId: MARK + typeId, payload });
    const fail = (cause: unknown): Promise<never> => Promise.reject(encryptError(key, cause));
    try {
      const secret = this.cipher.encrypt(textOf(entry));
      if (!isPromiseLike(secret)) return finish(secret);
      this.isAsync = true;
      return Promise.resolve(secret).then(finish, fail);
    } catch (cause) {
      return fail(cause);
    }
  }

  private isSealed(entry: Entry): entry is StoredEntry {
    return entry !== undefined && (!this.options.allowPlaintext || entry.typeId.startsWith(MARK));
  }

  private *unseal(entry: StoredEntry): Steps<StoredEntry> {
    const { key } = entry;
    if (!entry.typeId.startsWith(MARK)) {
      const message = `${quote(key)} is not encrypted. If it predates encryption, set allowPlaintext.`;
      throw new CacheError('DECRYPT_FAILED', message, { key });
    }
    const causes: unknown[] = [];
    for (const cipher of this.ciphers) {
      try {
        const [sealedKey, typeId, payload] = JSON.parse(
          yield* this.call(() => cipher.decrypt(entry.payload as string)),
        );
        if (sealedKey !== key || MARK + typeId !== entry.typeId)
          throw new Error('of another entry');
        return { ...entry, typeId, payload };
      } catch (cause) {
        causes.push(cause);
      }
    }
    const message = `Could not decrypt ${quote(key)}: the key is wrong, or the entry was changed. It is left as it is.`;
    throw (
      causes.find(
        (cause) => cause instanceof CacheError && cause.code === 'ENCRYPTION_UNAVAILABLE',
      ) ?? new CacheError('DECRYPT_FAILED', message, { key, cause: causes[0] })
    );
  }

  private call(useCipher: () => string | Promise<string>): Steps<string> {
    return wait((isSync) => {
      const result = useCipher();
      if (!isPromiseLike(result)) return result;
      this.isAsync = true;
      if (!isSync) return result;
      Promise.resolve(result).catch(ignore);
      const message = 'An async cipher cannot run as the process exits. Await the write first.';
      throw new CacheError('ENCRYPTION_UNAVAILABLE', message);
    });
  }

  private async readError(
    entries: Entry[],
    outcomes: PromiseSettledResult<unknown>[],
  ): Promise<DecryptError> {
    const errors = outcomes.flatMap((outcome) =>
      outcome.status === 'rejected' ? [outcome.reason as CacheError] : [],
    );
    const failed = entries.filter((_, index) => outcomes[index]?.status === 'rejected');
    const isLost =
      errors.every(({ code }) => code === 'DECRYPT_FAILED') &&
      (await Promise.all(this.ciphers.map(works))).every(Boolean);
    const decryption = isLost ? 'failed' : 'unavailable';
    return decryptError(errors[0] as CacheError, failed as StoredEntry[], decryption);
  }
}

/** What is known of an entry, with the type that it has once it is decrypted. */
export function unmark(info: EntryInfo): EntryInfo {
  return info.typeId.startsWith(MARK) ? { ...info, typeId: info.typeId.slice(MARK.length) } : info;
}

/** The key and the type are sealed in too, so that a payload cannot be moved to another entry. */
function textOf({ key, typeId, payload }: CacheEntry): string {
  return stringifyJson([key, typeId, payload]);
}

function isDeclaredAsync(method: unknown): boolean {
  return Object.prototype.toString.call(method) === '[object AsyncFunction]';
}

/** A cipher whose key is locked may throw any error, just as one with the wrong key does. */
async function works(cipher: Cipher): Promise<boolean> {
  try {
    return (await cipher.decrypt(await cipher.encrypt(MARK))) === MARK;
  } catch {
    return false;
  }
}

function encryptError(key: string, cause: unknown): CacheError {
  if (cause instanceof CacheError) return cause;
  const message = `Could not encrypt ${quote(key)}: ${messageOf(cause)}`;
  return new CacheError('ENCODE_FAILED', message, { key, cause });
}

function decryptError(
  error: CacheError,
  entries: StoredEntry[],
  decryption: NonNullable<ReadEntry['decryption']>,
): DecryptError {
  const undecryptable = entries.map((entry): ReadEntry => {
    return { ...infoOf(entry), payload: null, revision: entry.revision, decryption };
  });
  // A copy, since a cipher may throw one error object for every call.
  const copy = new CacheError(error.code, error.message, { ...error });
  return Object.defineProperty(copy, 'undecryptable', { value: undecryptable });
}
