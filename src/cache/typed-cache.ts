/// <reference lib="esnext.disposable" preserve="true" />

import { checkOption } from '../base/errors.js';
import type { JsonValue } from '../base/json.js';
import type { Unsubscribe } from '../base/listeners.js';
import { CacheCore } from './core/cache-core.js';
import type { CacheEvent, CacheOperation } from './core/events.js';
import type { BatchFetcher, Fetcher } from './fetching/fetcher.js';
import { getOrFetch, getOrFetchMany } from './fetching/get-or-fetch.js';
import { memoize } from './fetching/memoize.js';
import type { Like, Pairs, Storable, ValueIn, WithCodec, WithoutCodec } from './inference.js';
import * as reads from './operations/reads.js';
import * as writes from './operations/writes.js';
import {
  type CodecOptions,
  configure,
  type FetchOptions,
  type ReadOptions,
  type TypedCacheOptions,
  type WriteOptions,
} from './options.js';
import { type CacheRef, createRef, type RefOptions } from './ref.js';
import { createSafeCache, type SafeCache } from './safe.js';
import { CacheView } from './view.js';

/**
 * A cache of `V`, and of any other type through a codec. Calls take effect in the order they were
 * made, awaited or not. Values are copied on the way in and out.
 *
 * Keys and tags are any non-empty strings, and only U+001F is refused in a key. An open cache keeps
 * no process alive.
 *
 * @example
 * await cache.put('me', user, { codec: userCodec, ttl: '1h', tags: ['session'] });
 * const me = await cache.get('me', { codec: userCodec });
 */
export class TypedCache<V = JsonValue> {
  /** `close`, for `await using`. */
  declare readonly [Symbol.asyncDispose]: () => Promise<void>;
  /** @internal It is a function, since a reactive proxy would wrap the view, but wraps no result. */
  readonly view: () => CacheView;
  private safeView: SafeCache<V> | undefined;

  /** The same as {@link createTypedCache}. */
  constructor(options: TypedCacheOptions<V>);
  /** @internal */
  constructor(view: CacheView);
  constructor(source: TypedCacheOptions<V> | CacheView) {
    const view =
      source instanceof CacheView ? source : new CacheView(new CacheCore(configure(source)), []);
    this.view = () => view;
    // Where the runtime has no such symbol, compilers fall back on the registered one.
    const dispose = Symbol.asyncDispose ?? Symbol.for('Symbol.asyncDispose');
    Object.defineProperty(this, dispose, { value: () => this.close() });
  }

  /** The same operations, returning `{ ok, value }` or `{ ok, error }` in place of throwing. */
  get safe(): SafeCache<V> {
    this.safeView ??= createSafeCache(this.view()) as SafeCache<V>;
    return this.safeView;
  }

  /**
   * The value, or `undefined` on a miss. `null`, `0`, `''` and `false` are values. A type argument,
   * as in `get<User>('me')`, is not checked; a codec checks it.
   */
  get<T = V>(key: string, options?: ReadOptions<T>): Promise<NoInfer<T> | undefined> {
    return reads.get(this.view(), key, reads.valueIn, options);
  }

  /**
   * `get` without waiting. It sees this cache's writes that are not saved yet, except that of an async
   * updater. It throws `INVALID_OPTION` in an Electron window, with an async cipher, and on a database.
   */
  getSync<T = V>(key: string, options?: ReadOptions<T>): NoInfer<T> | undefined {
    return reads.getSync(this.view(), key, options);
  }

  /** The values of those keys that are there. */
  getMany<T = V>(
    keys: Iterable<string>,
    options?: ReadOptions<T>,
  ): Promise<Map<string, NoInfer<T>>> {
    return reads.getMany(this.view(), keys, options).then(valuesOf);
  }

  /** Every value of the codec's type in this namespace. */
  getAll<T = V>(options?: CodecOptions<T>): Promise<Map<string, NoInfer<T>>> {
    return reads.getAll(this.view(), options).then(valuesOf);
  }

  /** Whether the key has an entry, of any type, that is not expired. */
  has(key: string): Promise<boolean> {
    return reads.has(this.view(), key);
  }

  /** This namespace's own keys, without the expired. */
  keys(): Promise<string[]> {
    return reads.keys(this.view());
  }

  /** This namespace's own keys with a tag, without the expired. */
  keysByTag(tag: string): Promise<string[]> {
    return reads.keysByTag(this.view(), tag);
  }

  /** Replaces an entry, tags included, and resolves when it is on disk. */
  put<T = V, Given = T>(
    key: string,
    value: NoInfer<T> | Storable<T, Given>,
    options?: WriteOptions<T, NoInfer<ValueIn<T, Given>>>,
  ): Promise<void> {
    return writes.put(this.view(), key, value as T, options as WriteOptions<T, T>);
  }

  /** Writes several `[key, value]` pairs: all of them, or none. */
  putMany<T = V, Given = T>(
    pairs: Pairs<NoInfer<T> | Storable<T, Given>>,
    options?: WriteOptions<T, NoInfer<ValueIn<T, Given>>>,
  ): Promise<void> {
    return writes.putMany(
      this.view(),
      pairs as Iterable<[string, T]>,
      options as WriteOptions<T, T>,
    );
  }

  /**
   * Reads, changes and writes a value atomically, across processes too, and returns the new value.
   * The expiry, the stale window and the tags stay unless given.
   * `updater` may run more than once.
   *
   * An entry in its stale window is updated too, and stays expired unless given a `ttl`. `updater`
   * may be async and may call the cache. Later calls do not wait for an async one, so if they
   * remove the key, it runs again on `undefined`, and its result has the old tags. `close` does
   * wait, and the cache accepts calls until then. After 1,000 runs it is `UPDATE_FAILED`.
   */
  update<T = V, const R extends Like<T> = T>(
    key: string,
    updater: writes.Updater<R, NoInfer<T> | undefined>,
    options?: WriteOptions<T, NoInfer<T>>,
  ): Promise<NoInfer<T>> {
    return writes.update(this.view(), key, updater as writes.Updater<T>, options);
  }

  /** Removes a key, from the backup too, and returns whether it was there. */
  remove(key: string): Promise<boolean> {
    return writes.remove(this.view(), key);
  }

  /** Removes several keys, all or none, and counts those that were there. */
  removeMany(keys: Iterable<string>): Promise<number> {
    return writes.removeMany(this.view(), keys);
  }

  /** Removes everything in this namespace and below it, settings included. */
  clear(): Promise<void> {
    return writes.clear(this.view());
  }

  /** Removes the entries with any of the tags, here and below, and counts those not expired. */
  invalidateByTag(tags: string | readonly string[]): Promise<number> {
    return writes.invalidateByTag(this.view(), tags);
  }

  /**
   * Has the entries with any of the tags, here and below, expire now, and counts them. They stay as
   * stale values within their windows, and mounted bindings fetch them again. It is no logout.
   *
   * Their windows start now. Settings are spared, encrypted entries need no key, and `watch`
   * reports `undefined`. Caches in this thread and Electron windows hear at once. Another process
   * or tab learns only of the entries that changed, so a binding there that had no value does not
   * fetch.
   */
  expireByTag(tags: string | readonly string[]): Promise<number> {
    return writes.expireByTag(this.view(), tags);
  }

  /** Removes and counts expired entries, here and below, except those kept as stale fallbacks. */
  purgeExpired(): Promise<number> {
    return writes.purgeExpired(this.view());
  }

  /**
   * The cached value, or else the fetcher's, which is then cached. Callers share one fetch.
   *
   * - The fetch has the first caller's options, and the tags of all.
   * - A hit gains the call's `tags`, so a logout also takes what was cached without them. That is
   *   one write, which changes none of its times and fires `watch` once. If it fails, the value is
   *   still returned.
   * - A value that cannot be stored is still returned, and that is logged. One that the codec's
   *   schema refuses is a failed fetch, with `ENCODE_FAILED`.
   * - The fetcher may call the cache, but would wait for itself if it fetched its own key.
   * - Another cache's removal counts from when it reaches the backend, so await it before the next
   *   user's calls here. A call that joins a fetch just then runs its own fetcher, and stores
   *   nothing.
   */
  getOrFetch<T, const R extends Like<T> = T>(
    key: string,
    fetcher: Fetcher<R>,
    options: WithCodec<FetchOptions<T, NoInfer<T>>, T>,
  ): Promise<T>;
  /** The same with the default codec. */
  getOrFetch<T>(
    key: string,
    fetcher: Fetcher<ValueIn<V, T>>,
    options?: WithoutCodec<FetchOptions<V, NoInfer<ValueIn<V, T>>>>,
  ): Promise<ValueIn<V, T>>;
  /** The same with options that may or may not hold a codec. */
  getOrFetch<T = V>(
    key: string,
    fetcher: Fetcher<NoInfer<T>>,
    options?: FetchOptions<T, NoInfer<T>>,
  ): Promise<T>;
  async getOrFetch(
    key: string,
    fetcher: Fetcher<unknown>,
    options?: FetchOptions<unknown>,
  ): Promise<unknown> {
    return (await getOrFetch(this.view(), key, fetcher, options)).value;
  }

  /** `getOrFetch` for several keys. The fetcher is called once, with those that are missing. */
  getOrFetchMany<T, const R extends Like<T> = T>(
    keys: Iterable<string>,
    fetcher: BatchFetcher<R>,
    options: WithCodec<FetchOptions<T, NoInfer<T>>, T>,
  ): Promise<Map<string, T>>;
  /** The same with the default codec. */
  getOrFetchMany<T>(
    keys: Iterable<string>,
    fetcher: BatchFetcher<ValueIn<V, T>>,
    options?: WithoutCodec<FetchOptions<V, NoInfer<ValueIn<V, T>>>>,
  ): Promise<Map<string, ValueIn<V, T>>>;
  getOrFetchMany(
    keys: Iterable<string>,
    fetcher: BatchFetcher<unknown>,
    options?: FetchOptions<unknown>,
  ): Promise<Map<string, unknown>> {
    return getOrFetchMany(this.view(), keys, fetcher, options).then(valuesOf);
  }

  /** `fn` with its results cached under `cacheKey(name, ...args)`. */
  memoize<Args extends unknown[], T, const R extends Like<T> = T>(
    name: string,
    fn: (...args: Args) => R | PromiseLike<R>,
    options: WithCodec<FetchOptions<T, NoInfer<T>>, T>,
  ): (...args: Args) => Promise<T>;
  /** The same with the default codec. */
  memoize<Args extends unknown[], T>(
    name: string,
    fn: (...args: Args) => ValueIn<V, T> | PromiseLike<ValueIn<V, T>>,
    options?: WithoutCodec<FetchOptions<V, NoInfer<ValueIn<V, T>>>>,
  ): (...args: Args) => Promise<ValueIn<V, T>>;
  memoize(
    name: string,
    fn: (...args: unknown[]) => unknown,
    options?: FetchOptions<unknown>,
  ): (...args: unknown[]) => Promise<unknown> {
    return memoize(this.view(), name, fn, options);
  }

  /** A typed handle on one key, whose `get` returns the default on a miss. */
  ref<T>(
    key: string,
    options: WithCodec<RefOptions<NoInfer<T>, NoInfer<T>>, T> & { default: NoInfer<T> },
  ): CacheRef<T, never>;
  /** The same with the default codec, typed by the default value. */
  ref<T>(
    key: string,
    options: WithoutCodec<FetchOptions<V, NoInfer<ValueIn<V, T>>>> & { default: ValueIn<V, T> },
  ): CacheRef<ValueIn<V, T>, never>;
  /** A typed handle on one key. */
  ref<T = V>(key: string, options?: FetchOptions<T, NoInfer<T>>): CacheRef<NoInfer<T>>;
  ref(key: string, options?: RefOptions<unknown>): CacheRef<unknown> {
    return createRef(this.view(), key, options);
  }

  /**
   * A view whose keys cannot collide with any outside it. It shares this cache's file and life.
   *
   * Listings show its own keys. Closing it closes the cache.
   */
  namespace(...segments: string[]): TypedCache<V> {
    return new TypedCache(new CacheView(this.view().core, [...this.view().namespace, ...segments]));
  }

  /**
   * Calls `listener` after each change to a key, with its value or `undefined`. Expiry is no
   * change.
   *
   * It is also called once, with the same value, when a hit of `getOrFetch` gains a tag.
   */
  watch<T = V>(
    key: string,
    listener: (value: NoInfer<T> | undefined) => void,
    options?: CodecOptions<T>,
  ): Unsubscribe {
    return reads.watch(this.view(), key, listener, options);
  }

  /**
   * Calls `listener` after each such operation, or after all with `'*'`, here and below.
   *
   * Nothing is timed while nobody listens. A listener may call the cache, and one that throws is
   * logged. An event holds no value, though a schema's error message may quote one.
   */
  subscribe<Name extends CacheOperation | '*'>(
    operation: Name,
    listener: (event: CacheEvent<Name extends CacheOperation ? Name : CacheOperation>) => void,
  ): Unsubscribe {
    const { core, namespace } = this.view();
    return core.events.subscribe(operation, namespace, listener as (event: CacheEvent) => void);
  }

  /**
   * Hits, misses and entries, here and below.
   *
   * Past 4,096 namespaces, the counts of the least used move to their parents.
   */
  stats(): Promise<reads.CacheStats> {
    return reads.stats(this.view());
  }

  /** Resolves when every earlier write has ended, and commits what `writeDelay` holds back. */
  flush(): Promise<void> {
    return writes.flush(this.view());
  }

  /** Takes in what other processes and editors have changed. */
  reload(): Promise<void> {
    return reads.reload(this.view());
  }

  /** Finishes pending writes, aborts fetches and closes the cache with all its views. Repeatable. */
  close(): Promise<void> {
    return this.view().core.close();
  }
}

/**
 * A cache on any backend.
 *
 * @example
 * const cache = createTypedCache({ backend: new MemoryCacheBackend(), defaultTtl: '5m' });
 */
export function createTypedCache<V = JsonValue>(options: TypedCacheOptions<V>): TypedCache<V> {
  return new TypedCache(options);
}

/** @internal The view behind a cache, which may be from another copy of this package. */
export function viewOf<V>(cache: TypedCache<V>): CacheView {
  const view = typeof cache?.view === 'function' && cache.view();
  checkOption(view instanceof CacheView, 'The first argument', 'an open cache');
  return view;
}

function valuesOf<T>(all: Map<string, reads.Found<T>>): Map<string, T> {
  return reads.mapFound(all, reads.valueIn);
}
