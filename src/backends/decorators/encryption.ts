import { checkOption } from '../../base/errors.js';
import { callSafely, ignore } from '../../base/logger.js';
import { warnOfUnknownOptions } from '../../base/options.js';
import type {
  BackendDecorator,
  CacheBackend,
  ChangeEvent,
  EntryChange,
  StoredEntry,
  WriteBatch,
  WriteResult,
} from '../backend.js';
import {
  ASYNC_DECORATOR,
  cannotReadSyncError,
  type DirectAccess,
  directAccessOf,
  type Follower,
  offerDirectAccess,
  type SyncTable,
} from '../direct-access.js';
import { CallOrder, type MaybePromise } from './call-order.js';
import { type Cipher, type EncryptionOptions, Sealer, unmark } from './sealer.js';

export type { Cipher, DecryptError, EncryptionOptions, ReadEntry } from './sealer.js';

/**
 * Encrypts payloads. Keys, tags, types and times stay readable. A wrong key or a changed payload is
 * `DECRYPT_FAILED`, and removes nothing. A fetch replaces such an entry.
 *
 * A payload that was moved from another entry fails too, and so does a plain one without
 * `allowPlaintext`. Watchers hear nothing of such an entry, and an expired one is a miss as usual.
 * No fetch replaces it while the cipher throws `ENCRYPTION_UNAVAILABLE`, or cannot decrypt what it
 * has just encrypted. A cache with no cipher sees entries of another type, and leaves them alone.
 *
 * `getSync`, `asSyncStorage` and `openSettingsSync` need a synchronous cipher, and are otherwise
 * `INVALID_OPTION`.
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
  const sealer = new Sealer(cipher, options);
  // A watcher has no way to receive an error. It hears nothing, and a read of the key throws.
  const openChange = ({ key, entry }: EntryChange): Promise<EntryChange[]> =>
    sealer.open(entry).then(
      (opened) => [{ key, entry: opened }],
      () => [],
    );

  return (backend) => {
    const inner = directAccessOf(backend);
    const followers = new WeakMap<WriteBatch, Follower>();
    const order = new CallOrder();
    let delivered: Promise<unknown> = Promise.resolve();
    /** So that an event is decrypted once, however many watchers it has. */
    const opened = new WeakMap<ChangeEvent, EntryChange[]>();
    /** Holds a result back until watchers have heard of what led to it. */
    const afterEvents = <T>(work: Promise<T>): Promise<T> => work.finally(() => delivered);

    const outer: CacheBackend = {
      read: async (keys) => sealer.openAll(await order.call(() => backend.read(keys))),
      list: async (filter) => (await order.call(() => backend.list(filter))).map(unmark),
      async write(batch) {
        const write = (put: WriteBatch['put']): Promise<WriteResult> => {
          const sealed = { ...batch, put };
          const follower = followers.get(batch);
          if (follower) inner?.follow?.(sealed, follower);
          return backend.write(sealed);
        };
        const seal = (): MaybePromise<WriteBatch['put']> => batch.put && sealer.sealAll(batch.put);
        const result = await afterEvents(order.prepareAndCall(seal, write));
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
      flush: () => order.call(() => backend.flush()),
      reload: () => afterEvents(order.call(() => backend.reload())),
      close: () => order.call(() => backend.close()),
    };
    if (inner) offerDirectAccess(outer, accessThrough(sealer, inner, followers));
    return outer;
  };
}

function accessThrough(
  sealer: Sealer,
  inner: DirectAccess,
  followers: WeakMap<WriteBatch, Follower>,
): DirectAccess {
  const { onExit } = inner;
  const readDecrypted = (keys: readonly string[]): (StoredEntry | undefined)[] => {
    try {
      return (inner.readSync?.(keys) ?? []).map((entry) => sealer.openSync(entry));
    } catch (error) {
      // The cipher may only now have shown itself to be async.
      throw sealer.isAsync ? cannotReadSyncError(ASYNC_DECORATOR) : error;
    }
  };
  const decrypted = (table: SyncTable): SyncTable => ({
    read: (key) => sealer.openSync(table.read(key)),
    write: (batch) =>
      table.write({ ...batch, put: batch.put?.map((entry) => sealer.sealSync(entry)) }),
  });
  return {
    get readSync() {
      return inner.readSync && !sealer.isAsync ? readDecrypted : undefined;
    },
    probe() {
      inner.probe?.();
      if (inner.readSync && !sealer.isAsync) sealer.probe();
    },
    // A redo would store plain text, so it is left out.
    follow: (batch, { onRun }) => void followers.set(batch, { onRun }),
    onExit: onExit && ((drain) => onExit((table) => drain(decrypted(table)))),
  };
}
