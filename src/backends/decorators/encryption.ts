import { CacheError, checkOption, messageOf, quote } from '../../base/errors.js';
import { stringifyJson } from '../../base/json.js';
import { callSafely, ignore } from '../../base/logger.js';
import { warnOfUnknownOptions } from '../../base/options.js';
import { runAsync, runSync, type Steps, wait } from '../../base/steps.js';
import type {
  BackendDecorator,
  CacheBackend,
  CacheEntry,
  ChangeEvent,
  EntryChange,
  EntryInfo,
  StoredEntry,
  WriteBatch,
  WriteResult,
} from '../backend.js';
import {
  directAccessOf,
  type Follower,
  offerDirectAccess,
  type SyncTable,
} from '../direct-access.js';
import { infoOf } from '../entry.js';

/** Turns text into secret text and back. `decrypt` must throw for a wrong key or changed text. */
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

/** Marks the `typeId`, so that a cache opened with no cipher sees another type and leaves it alone. */
const MARK = 'encrypted:';

/**
 * Encrypts payloads. Keys, tags, types and times stay readable. A wrong key or a changed payload is
 * `DECRYPT_FAILED`, and removes nothing. A fetch replaces such an entry.
 *
 * @example
 * await openCache({ appName: 'notes', decorators: [withEncryption(aesGcmCipher(key))] });
 */
export function withEncryption(cipher: Cipher, options: EncryptionOptions = {}): BackendDecorator {
  const { oldCiphers = [] } = options;
  const isCipher = (given: Cipher): boolean =>
    typeof given?.encrypt === 'function' && typeof given.decrypt === 'function';
  checkOption(isCipher(cipher), 'cipher', 'an object with encrypt and decrypt');
  checkOption(
    Array.isArray(oldCiphers) && oldCiphers.every(isCipher),
    'oldCiphers',
    'an array of ciphers',
  );
  warnOfUnknownOptions(options, ['allowPlaintext', 'oldCiphers']);
  const ciphers = [cipher, ...oldCiphers];
  const isSealed = (entry: StoredEntry | undefined): entry is StoredEntry =>
    entry !== undefined && (!options.allowPlaintext || entry.typeId.startsWith(MARK));
  const open = async (entry: StoredEntry | undefined): Promise<StoredEntry | undefined> =>
    isSealed(entry) ? runAsync(unseal(ciphers, entry)) : entry;
  const syncView = (table: SyncTable): SyncTable => ({
    read(key) {
      const entry = table.read(key);
      return isSealed(entry) ? runSync(unseal(ciphers, entry)) : entry;
    },
    write: (batch) =>
      table.write({ ...batch, put: batch.put?.map((entry) => runSync(seal(cipher, entry))) }),
  });
  const openAll = (entries: (StoredEntry | undefined)[]): Promise<(StoredEntry | undefined)[]> => {
    const opening = entries.map(open);
    return Promise.all(opening).catch(async () => {
      throw await readError(ciphers, entries, await Promise.allSettled(opening));
    });
  };
  // A watcher has no way to receive an error. It hears nothing, and a read of the key throws.
  const openChange = ({ key, entry }: EntryChange): Promise<EntryChange[]> =>
    open(entry).then(
      (opened) => [{ key, entry: opened }],
      () => [],
    );

  return (backend) => {
    const inner = directAccessOf(backend);
    const followers = new WeakMap<WriteBatch, Follower>();
    let started: Promise<unknown> = Promise.resolve();
    let waiting = 0;
    let delivered: Promise<unknown> = Promise.resolve();
    /** So that an event is decrypted once, however many watchers it has. */
    const opened = new WeakMap<ChangeEvent, EntryChange[]>();
    /** Makes a call once every earlier one is made, however long their encryption takes. */
    const inOrder = async <T>(
      call: () => Promise<T>,
      prepare?: () => Promise<void>,
    ): Promise<T> => {
      // At once where possible, so that a logout also keeps its place among other caches' calls.
      if (!prepare && waiting === 0) return call();
      waiting++;
      const made = started.then(prepare).then(() => ({ result: call() }));
      started = made.catch(ignore).then(() => waiting--);
      return (await made).result;
    };
    /** Holds a result back until watchers have heard of what led to it. */
    const afterEvents = <T>(work: Promise<T>): Promise<T> => work.finally(() => delivered);

    const outer: CacheBackend = {
      read: async (keys) => openAll(await inOrder(() => backend.read(keys))),
      list: async (filter) => (await inOrder(() => backend.list(filter))).map(unmark),
      async write(batch) {
        let { put } = batch;
        const sealAll = async (): Promise<void> => {
          put &&= await Promise.all(put.map((entry) => runAsync(seal(cipher, entry))));
        };
        const write = (): Promise<WriteResult> => {
          const sealed = { ...batch, put };
          const follower = followers.get(batch);
          if (follower) inner?.follow?.(sealed, follower);
          return backend.write(sealed);
        };
        const result = await afterEvents(inOrder(write, put?.length ? sealAll : undefined));
        return {
          ...result,
          removed: result.removed.map(unmark),
          ...(batch.scrub && { isEncrypted: true }),
        };
      },
      watch(listener) {
        let isActive = true;
        const stop = backend.watch((event) => {
          delivered = delivered.then(async () => {
            const changes =
              opened.get(event) ?? (await Promise.all(event.changes.map(openChange))).flat();
            opened.set(event, changes);
            if (isActive) callSafely(() => listener({ ...event, changes }), ignore);
          });
        });
        return () => {
          isActive = false;
          stop();
        };
      },
      flush: () => inOrder(() => backend.flush()),
      reload: () => afterEvents(inOrder(() => backend.reload())),
      close: () => inOrder(() => backend.close()),
    };
    if (inner?.onExit) {
      const { onExit } = inner;
      offerDirectAccess(outer, {
        // A redo would store plain text, so it is left out.
        follow: (batch, { onRun }) => void followers.set(batch, { onRun }),
        onExit: (drain) => onExit((table) => drain(syncView(table))),
      });
    }
    return outer;
  };
}

/** The key and the type are sealed in too, so that a payload cannot be moved to another entry. */
function* seal(cipher: Cipher, entry: CacheEntry): Steps<CacheEntry> {
  const { key, typeId, payload } = entry;
  try {
    return {
      ...entry,
      typeId: MARK + typeId,
      payload: yield* callCipher(() => cipher.encrypt(stringifyJson([key, typeId, payload]))),
    };
  } catch (cause) {
    if (cause instanceof CacheError) throw cause;
    throw new CacheError('ENCODE_FAILED', `Could not encrypt ${quote(key)}: ${messageOf(cause)}`, {
      key,
      cause,
    });
  }
}

function* unseal(ciphers: Cipher[], entry: StoredEntry): Steps<StoredEntry> {
  const { key } = entry;
  if (!entry.typeId.startsWith(MARK)) {
    const message = `${quote(key)} is not encrypted. If it predates encryption, set allowPlaintext.`;
    throw new CacheError('DECRYPT_FAILED', message, { key });
  }
  const causes: unknown[] = [];
  for (const cipher of ciphers) {
    try {
      const [sealedKey, typeId, payload] = JSON.parse(
        yield* callCipher(() => cipher.decrypt(entry.payload as string)),
      );
      if (sealedKey !== key || MARK + typeId !== entry.typeId) throw new Error('of another entry');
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

function callCipher(call: () => string | Promise<string>): Steps<string> {
  return wait((isSync) => {
    const result = call();
    if (!isSync || typeof result === 'string') return result;
    Promise.resolve(result).catch(ignore);
    const message = 'An async cipher cannot run as the process exits. Await the write first.';
    throw new CacheError('ENCRYPTION_UNAVAILABLE', message);
  });
}

async function readError(
  ciphers: Cipher[],
  entries: (StoredEntry | undefined)[],
  outcomes: PromiseSettledResult<unknown>[],
): Promise<DecryptError> {
  const failures = outcomes.flatMap((outcome, index) =>
    outcome.status === 'rejected'
      ? [{ error: outcome.reason as CacheError, entry: entries[index] as StoredEntry }]
      : [],
  );
  const isLost =
    failures.every(({ error }) => error.code === 'DECRYPT_FAILED') &&
    (await Promise.all(ciphers.map(works))).every(Boolean);
  const decryption = isLost ? 'failed' : 'unavailable';
  const undecryptable = failures.map(({ entry }): ReadEntry => {
    return { ...infoOf(entry), payload: null, revision: entry.revision, decryption };
  });
  // A copy, since a cipher may throw one error object for every call.
  const { error } = failures[0] as { error: CacheError };
  const copy = new CacheError(error.code, error.message, { ...error });
  return Object.defineProperty(copy, 'undecryptable', { value: undecryptable });
}

/** A cipher whose key is locked may throw any error, just as one with the wrong key does. */
async function works(cipher: Cipher): Promise<boolean> {
  try {
    return (await cipher.decrypt(await cipher.encrypt(MARK))) === MARK;
  } catch {
    return false;
  }
}

function unmark(info: EntryInfo): EntryInfo {
  return info.typeId.startsWith(MARK) ? { ...info, typeId: info.typeId.slice(MARK.length) } : info;
}
