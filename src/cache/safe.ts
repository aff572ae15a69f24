import { CacheError, type CacheErrorCode, messageOf, quote } from '../base/errors.js';
import type { BatchFetcher, Fetcher } from './fetching/fetcher.js';
import * as fetching from './fetching/get-or-fetch.js';
import type { Like, Pairs, Storable, ValueIn, WithCodec, WithoutCodec } from './inference.js';
import * as reads from './operations/reads.js';
import * as writes from './operations/writes.js';
import type { CodecOptions, FetchOptions, ReadOptions, WriteOptions } from './options.js';
import type { Result, Snapshot } from './result.js';
import type { CacheView } from './view.js';

/**
 * A cache's operations, returning a {@link Result} in place of throwing. Values come as
 * {@link Snapshot}s. See {@link TypedCache} for what each one does.
 */
export interface SafeCache<V> {
  /** Reads a key. A miss is `CACHE_MISS`. */
  get<T = V>(key: string, options?: ReadOptions<T>): Promise<Result<Snapshot<NoInfer<T>>>>;
  /** Reads several keys, and returns those found. */
  getMany<T = V>(
    keys: Iterable<string>,
    options?: ReadOptions<T>,
  ): Promise<Result<Map<string, Snapshot<NoInfer<T>>>>>;
  /** Reads every entry of the codec's type. */
  getAll<T = V>(options?: CodecOptions<T>): Promise<Result<Map<string, Snapshot<NoInfer<T>>>>>;
  /** Reads a key or fetches it. The fetcher's error is the `cause` of a `FETCH_FAILED`. */
  getOrFetch<T, const R extends Like<T> = T>(
    key: string,
    fetcher: Fetcher<R>,
    options: WithCodec<FetchOptions<T, NoInfer<T>>, T>,
  ): Promise<Result<Snapshot<T>>>;
  /** The same with the default codec. */
  getOrFetch<T>(
    key: string,
    fetcher: Fetcher<ValueIn<V, T>>,
    options?: WithoutCodec<FetchOptions<V, NoInfer<ValueIn<V, T>>>>,
  ): Promise<Result<Snapshot<ValueIn<V, T>>>>;
  /** Reads several keys, and fetches the missing ones together. */
  getOrFetchMany<T, const R extends Like<T> = T>(
    keys: Iterable<string>,
    fetcher: BatchFetcher<R>,
    options: WithCodec<FetchOptions<T, NoInfer<T>>, T>,
  ): Promise<Result<Map<string, Snapshot<T>>>>;
  /** The same with the default codec. */
  getOrFetchMany<T>(
    keys: Iterable<string>,
    fetcher: BatchFetcher<ValueIn<V, T>>,
    options?: WithoutCodec<FetchOptions<V, NoInfer<ValueIn<V, T>>>>,
  ): Promise<Result<Map<string, Snapshot<ValueIn<V, T>>>>>;
  /** Writes a key. */
  put<T = V, Given = T>(
    key: string,
    value: NoInfer<T> | Storable<T, Given>,
    options?: WriteOptions<T, NoInfer<ValueIn<T, Given>>>,
  ): Promise<Result<void>>;
  /** Writes several keys, all or none. */
  putMany<T = V, Given = T>(
    pairs: Pairs<NoInfer<T> | Storable<T, Given>>,
    options?: WriteOptions<T, NoInfer<ValueIn<T, Given>>>,
  ): Promise<Result<void>>;
  /** Changes a key atomically. The updater's error is the `cause` of an `UPDATE_FAILED`. */
  update<T = V, const R extends Like<T> = T>(
    key: string,
    updater: writes.Updater<R, NoInfer<T> | undefined>,
    options?: WriteOptions<T, NoInfer<T>>,
  ): Promise<Result<NoInfer<T>>>;
  /** Whether a key is there. */
  has(key: string): Promise<Result<boolean>>;
  /** Lists the keys. */
  keys(): Promise<Result<string[]>>;
  /** Lists the keys with a tag. */
  keysByTag(tag: string): Promise<Result<string[]>>;
  /** Removes a key. */
  remove(key: string): Promise<Result<boolean>>;
  /** Removes several keys, all or none. */
  removeMany(keys: Iterable<string>): Promise<Result<number>>;
  /** Removes everything. */
  clear(): Promise<Result<void>>;
  /** Removes the entries with any of the tags. */
  invalidateByTag(tags: string | readonly string[]): Promise<Result<number>>;
  /** Has the entries with any of the tags expire now. */
  expireByTag(tags: string | readonly string[]): Promise<Result<number>>;
  /** Removes expired entries. */
  purgeExpired(): Promise<Result<number>>;
  /** Counts hits, misses and entries. */
  stats(): Promise<Result<reads.CacheStats>>;
  /** Waits until every earlier write is on disk. */
  flush(): Promise<Result<void>>;
  /** Takes in changes made from outside. */
  reload(): Promise<Result<void>>;
  /** Closes the cache. */
  close(): Promise<Result<void>>;
}

type Pending<T> = Promise<Result<T>>;

/** The non-throwing form of a view. */
export function createSafeCache(view: CacheView): SafeCache<unknown> {
  const { core } = view;
  const guard =
    (code: CacheErrorCode) =>
    <Args extends unknown[], T>(operation: (view: CacheView, ...args: Args) => Promise<T>) =>
    (...args: Args): Pending<T> =>
      settle(operation(view, ...args), code);
  const [read, write, fetch] = [guard('READ_FAILED'), guard('WRITE_FAILED'), guard('FETCH_FAILED')];
  const safe = {
    get: read(async (_, key: string, options?: ReadOptions<unknown>) => {
      const found = await reads.get(view, key, snapshot, options);
      if (!found) throw new CacheError('CACHE_MISS', `${quote(key)} is not in the cache.`, { key });
      return found;
    }),
    getMany: read(asSnapshots(reads.getMany)),
    getAll: read(asSnapshots(reads.getAll)),
    getOrFetch: fetch((...args: Parameters<typeof fetching.getOrFetch>) =>
      fetching.getOrFetch(...args).then(snapshot),
    ),
    getOrFetchMany: fetch(asSnapshots(fetching.getOrFetchMany)),
    put: write(writes.put),
    putMany: write(writes.putMany),
    update: guard('UPDATE_FAILED')(writes.update),
    has: read(reads.has),
    keys: read(reads.keys),
    keysByTag: read(reads.keysByTag),
    remove: write(writes.remove),
    removeMany: write(writes.removeMany),
    clear: write(writes.clear),
    invalidateByTag: write(writes.invalidateByTag),
    expireByTag: write(writes.expireByTag),
    purgeExpired: write(writes.purgeExpired),
    stats: read(reads.stats),
    flush: write(writes.flush),
    reload: read(reads.reload),
    close: write(() => core.close()),
  };
  return safe as SafeCache<unknown>;
}

/** An error from outside this package becomes the `cause` of one with `code`. */
function settle<T>(work: Promise<T>, code: CacheErrorCode): Pending<T> {
  return work.then(
    (value) => ({ ok: true, value }),
    (cause: unknown) => ({
      ok: false,
      error:
        cause instanceof CacheError ? cause : new CacheError(code, messageOf(cause), { cause }),
    }),
  );
}

function snapshot<T>({ value, source, entry }: reads.Found<T>): Snapshot<T> {
  return {
    value,
    source,
    createdAt: entry.createdAt,
    expiresAt: entry.expiresAt,
    tags: [...entry.tags],
  };
}

function asSnapshots<Args extends unknown[], T>(
  operation: (...args: Args) => Promise<Map<string, reads.Found<T>>>,
): (...args: Args) => Promise<Map<string, Snapshot<T>>> {
  return async (...args) => reads.mapFound(await operation(...args), snapshot);
}
