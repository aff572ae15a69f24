import { applyBatch } from '../../backends/apply-batch.js';
import type {
  CacheBackend,
  ChangeEvent,
  EntryFilter,
  EntryInfo,
  StoredEntry,
  WriteBatch,
  WriteResult,
} from '../../backends/backend.js';
import { expirySelects, infoOf, matcher } from '../../backends/entry.js';
import { EntryTable } from '../../backends/entry-table.js';
import { ErasureLog } from '../../backends/erasure-log.js';
import { createRow } from '../../backends/row.js';
import { CacheError, checkTypes, closedError, messageOf } from '../../base/errors.js';
import { Listeners, type Unsubscribe } from '../../base/listeners.js';
import { ignore, type Logger, safeLogger } from '../../base/logger.js';
import { warnOfUnknownOptions } from '../../base/options.js';
import { bindMethods } from '../../base/proxies.js';
import { Connection, type KeyvLike } from './connection.js';
import { Recency } from './recency.js';
import { Records, type StoredRow } from './records.js';

/** Options of {@link KeyvCacheBackend}. */
export interface KeyvCacheBackendOptions {
  /** Told of malformed entries and failed listeners. Default `console.warn`. */
  logger?: Logger | undefined;
}

/** What the backends on one store object share, so that they act as one. */
interface Shared {
  /** What a new call waits for: a read for the last write, a write for every call. */
  queue: { write: Promise<unknown>; all: Promise<unknown> };
  erasures: ErasureLog;
  /** The listeners of each backend that has any. */
  watching: Set<Listeners<ChangeEvent>>;
}

const sharedByStore = new WeakMap<KeyvLike, Shared>();

/**
 * Keeps entries in a Keyv store, such as Redis or SQLite. It holds no copy of them, so every read
 * sees what other processes wrote. Closing it disconnects the store.
 *
 * - The store may be an adapter, a Keyv instance with its compression or encryption, or any object
 *   with `get`, `set` and `delete`. Entries of a cache file are not copied.
 * - Durability is the store's, with no backup. If part of a batch fails, the rest is taken back. If
 *   that fails too, or the process dies, part stays. A write whose reply was lost may have been
 *   stored. Repeating it is safe, except for `update`.
 * - The store must report a failure by a rejection, a result of `false`, or an `error` event, which
 *   fails every call under way. There is no timeout, and `@keyv/redis` by default waits for its
 *   server.
 * - The store is given no TTL, so that stale values work. Set `purgeInterval`. A store that evicts
 *   on its own may take settings too. A budget evicts by this backend's last 50,000 or more keys,
 *   then by age.
 * - A `Map` or a store with an iterator is scanned. Redis's misses no key that is there throughout.
 *   That of `@keyv/sqlite` 4 goes by pages (set `iterationLimit: 1000`), and can skip an entry
 *   while another process deletes. Other stores get a list under `typed-cache-keys`, which is safe
 *   for one process only.
 *
 * An entry is one JSON string, under `typed-cache:` and its key if that is short, plain and in
 * lower case, or else its SHA-256. There is no tag index, because two processes could not keep one
 * right. Reads run side by side and writes in turn, so use `putMany` for many. These are the store
 * calls for N entries, of which M change:
 *
 * | Operation | With an iterator | Without |
 * | --- | --- | --- |
 * | `get`, `has` | 1 get | 1 get |
 * | `put`, with any number of tags | 1 set | 1 get, 1 set; 2 sets for a new key |
 * | `putMany` of new keys | M gets, M sets | M + 1 gets, M + 1 sets |
 * | `update` of an existing key | 2 gets, 1 set | 2 gets, 1 set |
 * | `remove` | 1 get, 1 delete | 2 gets, 1 set, 1 delete |
 * | `keysByTag`, `keys` | 1 scan | N + 1 gets |
 * | `invalidateByTag`, `purgeExpired`, `clear` | 1 scan, M deletes | N + 2 gets, 1 set, M deletes |
 * | `expireByTag` | 1 scan, M sets | about N gets, M sets |
 * | `put` of an existing key with `maxEntries` or `maxBytes` | 1 scan, 1 set | N + 1 gets, 1 set |
 *
 * @example
 * const store = new KeyvRedis('redis://localhost:6379', { namespace: 'notes' });
 * const cache = createTypedCache({ backend: new KeyvCacheBackend(store) });
 */
export class KeyvCacheBackend implements CacheBackend {
  private readonly connection: Connection;
  private readonly records: Records;
  private readonly listeners: Listeners<ChangeEvent>;
  private readonly shared: Shared;
  private readonly recency = new Recency();
  private closing: Promise<void> | undefined;

  /** Takes a Keyv instance or a storage adapter, and reads nothing until its first use. */
  constructor(store: KeyvLike, options: KeyvCacheBackendOptions = {}) {
    checkTypes(options, 'function', 'logger');
    warnOfUnknownOptions(options, ['logger'], options.logger);
    const log = safeLogger(options.logger);
    this.connection = new Connection(store);
    this.records = new Records(this.connection, log);
    this.listeners = new Listeners(log);
    this.shared = sharedByStore.get(store) ?? {
      queue: { write: Promise.resolve(), all: Promise.resolve() },
      erasures: new ErasureLog(),
      watching: new Set(),
    };
    sharedByStore.set(store, this.shared);
    bindMethods(this, KeyvCacheBackend);
  }

  read(keys: readonly string[]): Promise<(StoredEntry | undefined)[]> {
    return this.enqueue('read', async () => {
      const rows = await this.records.load(keys);
      for (const key of keys) this.recency.note(key, rows.has(key));
      return keys.map((key) => rows.get(key));
    });
  }

  list(filter: EntryFilter): Promise<EntryInfo[]> {
    return this.enqueue('read', async () => {
      const rows = await this.records.load(filter.keys, matcher(filter));
      return Array.from(rows.values(), infoOf);
    });
  }

  write(batch: WriteBatch): Promise<WriteResult> {
    return this.enqueue('write', () => this.apply(batch));
  }

  watch(listener: (event: ChangeEvent) => void): Unsubscribe {
    const { listeners, shared } = this;
    const unsubscribe = listeners.add(listener);
    if (!this.closing) shared.watching.add(listeners);
    return () => {
      unsubscribe();
      if (listeners.size === 0) shared.watching.delete(listeners);
    };
  }

  flush(): Promise<void> {
    return this.enqueue('read', async () => {});
  }

  reload(): Promise<void> {
    return this.flush();
  }

  close(): Promise<void> {
    this.closing ??= this.enqueue('write', () => {
      this.shared.watching.delete(this.listeners);
      return this.connection.close();
    });
    return this.closing;
  }

  /** Applies the batch to a table of the entries it can reach, then stores what changed. */
  private async apply(batch: WriteBatch): Promise<WriteResult> {
    const { records, recency, shared } = this;
    const loaded = await this.loadFor(batch);
    const table = new EntryTable(shared.erasures);
    for (const [key, entry] of loaded) {
      table.set(key, { ...createRow(entry), revision: entry.revision, usedAt: recency.of(key) });
    }
    const { result, changes, remove, expire } = applyBatch(table, batch);

    const latest = new Map(changes.map(({ key, written }) => [key, written]));
    const changed = [...latest].map(([key, entry]) => ({
      key,
      entry: entry && { ...entry, revision: records.textOf(entry) },
    }));
    await records.save(
      changed.map(({ key, entry }) => ({
        key,
        before: loaded.get(key)?.revision,
        after: entry?.revision,
      })),
    );
    for (const { key, entry } of changed) recency.note(key, entry !== undefined);
    const event = { changes: changed, remove, ...(expire && { expire }) };
    const hasNews = changed.length > 0 || remove || expire;
    if (hasNews) for (const each of shared.watching) each.emitSoon(event);
    return result;
  }

  private loadFor(batch: WriteBatch): Promise<Map<string, StoredRow>> {
    const { expect = [], remove, expire, put = [], discard = [], budget } = batch;
    // What to evict depends on every entry.
    if (budget && put.length > 0) return this.records.load(undefined);
    const named = new Set([...expect, ...put, ...discard].map(({ key }) => key));
    if (expire || (remove && !remove.keys)) {
      const tests = [remove && matcher(remove), expire && expirySelects(expire)];
      const selects = (row: EntryInfo): boolean => tests.some((test) => test?.(row));
      return this.records.load(undefined, (row) => named.has(row.key) || selects(row));
    }
    // A lone put has no use for the old entry: there is no other change whose failure undoes it.
    const isLonePut =
      put.length === 1 && !remove && !batch.sparePinned && expect.length + discard.length === 0;
    return this.records.load(isLonePut ? [] : [...named, ...(remove?.keys ?? [])]);
  }

  private enqueue<T>(kind: 'read' | 'write', task: () => Promise<T>): Promise<T> {
    if (this.closing) return Promise.reject(closedError());
    const { queue } = this.shared;
    const work = (kind === 'read' ? queue.write : queue.all).then(task).catch((cause: unknown) => {
      throw cause instanceof CacheError ? cause : storeError(kind, cause);
    });
    const ended = work.then(ignore, ignore);
    queue.all = queue.all.then(() => ended);
    if (kind === 'write') queue.write = ended;
    return work;
  }
}

function storeError(kind: 'read' | 'write', cause: unknown): CacheError {
  const message = `The Keyv store failed to ${kind} (${messageOf(cause)}). Check it and try again.`;
  return new CacheError(kind === 'read' ? 'READ_FAILED' : 'WRITE_FAILED', message, { cause });
}
