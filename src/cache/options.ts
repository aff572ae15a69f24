import type { BackendDecorator, CacheBackend } from '../backends/backend.js';
import { type DirectAccess, directAccessOf } from '../backends/direct-access.js';
import { type Duration, toMilliseconds } from '../base/duration.js';
import { checkOption, checkTypes } from '../base/errors.js';
import type { JsonValue } from '../base/json.js';
import { ignore, type Logger, safeLogger } from '../base/logger.js';
import { warnOfUnknownOptions } from '../base/options.js';
import { FileProblems } from '../base/problems.js';
import { type CacheCodec, defineCodec, jsonCodec } from '../codecs/codec.js';
import type { Instrumenter } from './core/events.js';

/** Chooses the TTL for a write that gives none. `undefined` leaves it to `defaultTtl`. */
export type TtlPolicy = (
  key: string,
  entry: { namespace: readonly string[]; typeId: string; tags: readonly string[] },
) => Duration | undefined;

/**
 * Chooses a TTL from the value that is written, such as a token's `expires_in`. It is declared as a
 * method, so that options for a type can still be passed where those for a wider type are expected.
 */
export type TtlFunction<Value> = {
  /** Returns how long the value lives. */
  ttl(value: Value): Duration;
}['ttl'];

/** What a `ttl` function is given, where options for any JSON also serve values of an interface. */
export type TtlValue<T> = JsonValue extends T ? unknown : T;

/** How a cache behaves, whatever its backend. */
export interface CacheOptions<V = JsonValue> {
  /** The codec for calls that name none. It sets the cache's value type. Default `jsonCodec`. */
  defaultCodec?: CacheCodec<V> | undefined;
  /** The TTL for writes that get none otherwise. Without it they never expire. */
  defaultTtl?: Duration | undefined;
  /** For TTLs that depend on the key or the tags. */
  ttlPolicy?: TtlPolicy | undefined;
  /** The `timeout` for fetches that give none. Default `Infinity`. */
  fetchTimeout?: Duration | undefined;
  /**
   * For an app that runs for weeks: a write also purges expired entries, if it is the first or this
   * long has passed since the last purge. No timer runs. Default `Infinity`, which is never.
   */
  purgeInterval?: Duration | undefined;
  /**
   * By default an entry that fails its codec is a miss and is removed, and one of another type is a
   * miss and stays. If `false`, reading them throws `DECODE_FAILED` and `TYPE_MISMATCH`.
   */
  deleteCorruptedEntries?: boolean | undefined;
  /**
   * Evict down to this many entries: the expired, then the least recently used. Never settings.
   *
   * Reads and writes count as uses, another process's writes too. Uses are kept in memory, so after
   * a restart the oldest write goes first. A write evicts in its own commit, and never its own
   * entries. It is `LIMIT_EXCEEDED` if it alone has more than `maxEntries`, or does not fit in
   * `maxBytes` beside the settings. Settings count towards both limits, but a change to them is
   * never refused.
   */
  maxEntries?: number | undefined;
  /** Evict, likewise, until the file is no larger than this. */
  maxBytes?: number | undefined;
  /** The time, in epoch milliseconds. For tests. Default `Date.now`. */
  clock?: (() => number) | undefined;
  /** Told of recoveries, background failures and unreadable entries. By default the first two go to `console.warn`. */
  logger?: Logger | undefined;
  /**
   * Wrappers around the backend. The first is the outermost, and sees each call first.
   *
   * `openSettingsSync` accepts only `withLogging`, `withCircuitBreaker`, and `withEncryption` with
   * a synchronous cipher.
   */
  decorators?: readonly BackendDecorator[] | undefined;
  /** Receives an event for every operation. */
  instrumenter?: Instrumenter | undefined;
}

/** Options of {@link createTypedCache}. */
export interface TypedCacheOptions<V = JsonValue> extends CacheOptions<V> {
  /** Where the entries are kept. Closing the cache closes it. */
  backend: CacheBackend;
}

/** Names the codec for one call. */
export interface CodecOptions<T> {
  /** Default: the cache's `defaultCodec`. */
  codec?: CacheCodec<T> | undefined;
}

/** Options of a read. */
export interface ReadOptions<T> extends CodecOptions<T> {
  /** Also return an expired value, if it has not been purged yet. */
  allowExpired?: boolean | undefined;
  /** For this call, a value that was written this long ago counts as expired. */
  maxAge?: Duration | undefined;
}

/** Options of a write. `Value` is what a `ttl` function is given. */
export interface WriteOptions<T, Value = TtlValue<T>> extends CodecOptions<T> {
  /**
   * How long the value lives, or a function of it that says so. Zero or less is expired at once;
   * `Infinity` is never.
   *
   * If the function throws or returns no duration, a write is `INVALID_OPTION`, and a fetched value
   * is returned but not stored, which is logged. An entry with a TTL that is dated over a day ahead
   * counts as expired, since a fast clock wrote it, and stays for its stale window.
   */
  ttl?: Duration | TtlFunction<Value> | undefined;
  /** Labels for `invalidateByTag`, `expireByTag` and `keysByTag`. */
  tags?: readonly string[] | undefined;
  /** Keep the value this long past expiry. A fetch given this returns it at once, and refreshes it. */
  staleWhileRevalidate?: Duration | undefined;
  /** Keep the value this long past expiry. A fetch given this returns it if the fetcher fails. */
  staleIfError?: Duration | undefined;
}

/**
 * Options of a read that fetches on a miss.
 *
 * A call uses a stale value only as far as its own options allow. With `maxAge`, its stale windows
 * start at that age. An `update` starts a value's age over.
 */
export interface FetchOptions<T, Value = TtlValue<T>> extends WriteOptions<T, Value> {
  /**
   * Fetch even if the value is cached, as for pull to refresh. A failure follows `staleIfError`.
   *
   * The old value stays until the new one arrives, also if the fetch fails. A refresh shares a
   * fetch that is under way, and ignores `staleWhileRevalidate`.
   */
  refresh?: boolean | undefined;
  /** For this call, a value that was written this long ago counts as expired. */
  maxAge?: Duration | undefined;
  /**
   * After this long the signal fires and the fetch fails with `FETCH_TIMEOUT`. Default:
   * `fetchTimeout`.
   *
   * A late answer is dropped, and the next call fetches again. A caller who has joined a fetch
   * waits no longer than its own `timeout`, and the fetch goes on for the others.
   */
  timeout?: Duration | undefined;
}

/** The names in {@link CacheOptions}. */
export const CACHE_OPTIONS = [
  'defaultCodec',
  'defaultTtl',
  'ttlPolicy',
  'fetchTimeout',
  'purgeInterval',
  'deleteCorruptedEntries',
  'maxEntries',
  'maxBytes',
  'clock',
  'logger',
  'decorators',
  'instrumenter',
] as const;

/** The names in {@link WriteOptions}. Every call allows them, so that one object can serve a key. */
export const WRITE_OPTIONS = ['codec', 'ttl', 'tags', 'staleWhileRevalidate', 'staleIfError'];
/** The names that `get` and `getMany` allow. */
export const READ_OPTIONS = [...WRITE_OPTIONS, 'allowExpired', 'maxAge'];
/** The names in {@link FetchOptions}. */
export const FETCH_OPTIONS = [...WRITE_OPTIONS, 'refresh', 'maxAge', 'timeout'];

/** A cache's options, checked and with their defaults. */
export interface CacheConfig extends CacheOptions<unknown> {
  /** The backend, decorated. */
  backend: CacheBackend;
  /** What the decorated backend can do without waiting. */
  direct: DirectAccess;
  /** What is wrong with the backend's file, if it has one. */
  fileProblems: FileProblems;
  /** Whether every call of the backend is a message to another process. */
  isRemote: boolean;
  defaultCodec: CacheCodec<unknown>;
  /** In milliseconds. */
  fetchTimeout: number;
  purgeInterval: number;
  clock: () => number;
  log: Logger;
  /** For what only a logger of the app's own wants to hear. */
  logQuietly: Logger;
}

/** Checks a cache's options and fills in the defaults. */
export function configure(options: TypedCacheOptions<unknown>): CacheConfig {
  checkOption(typeof options?.backend?.write === 'function', 'backend', 'a CacheBackend');
  const { decorators = [], defaultTtl, clock = () => Date.now() } = options;
  checkTypes(options, 'function', 'clock', 'logger', 'ttlPolicy', 'instrumenter');
  checkTypes(options, 'boolean', 'deleteCorruptedEntries');
  const areFunctions =
    Array.isArray(decorators) && decorators.every((d) => typeof d === 'function');
  checkOption(areFunctions, 'decorators', 'an array of functions');
  for (const name of ['maxEntries', 'maxBytes'] as const) {
    const limit = options[name] ?? Infinity;
    checkOption(limit > 0 && Math.floor(limit) === limit, name, 'a whole number above zero');
  }
  if (defaultTtl !== undefined) toMilliseconds(defaultTtl, 'defaultTtl');
  warnOfUnknownOptions(options, [...CACHE_OPTIONS, 'backend'], options.logger);
  return {
    ...options,
    defaultCodec: defineCodec<unknown>(options.defaultCodec ?? jsonCodec),
    fetchTimeout: timeoutOf(options.fetchTimeout, 'fetchTimeout') ?? Infinity,
    purgeInterval: spanOf(options.purgeInterval, 'purgeInterval'),
    ...decorate(options.backend, decorators),
    isRemote: directAccessOf(options.backend)?.remote !== undefined,
    fileProblems: directAccessOf(options.backend)?.problems ?? new FileProblems(),
    clock: () => {
      const now = clock();
      checkOption(Number.isFinite(now), "The clock's result", 'epoch milliseconds');
      return now;
    },
    log: safeLogger(options.logger),
    logQuietly: safeLogger(options.logger ?? ignore),
  };
}

/** A call's checked `maxAge`, in milliseconds. */
export function maxAgeOf({ maxAge }: Pick<ReadOptions<unknown>, 'maxAge'>): number {
  return spanOf(maxAge, 'maxAge');
}

/** A checked timeout in milliseconds, if one is given. */
export function timeoutOf(duration: Duration | undefined, name: string): number | undefined {
  if (duration === undefined) return undefined;
  const milliseconds = toMilliseconds(duration, name);
  checkOption(milliseconds > 0, name, 'above zero, or Infinity for none');
  return milliseconds;
}

function spanOf(duration: Duration | undefined, name: string): number {
  if (duration === undefined) return Infinity;
  const milliseconds = toMilliseconds(duration, name);
  checkOption(milliseconds >= 0, name, 'zero or more');
  return milliseconds;
}

function decorate(
  base: CacheBackend,
  decorators: readonly BackendDecorator[],
): Pick<CacheConfig, 'backend' | 'direct'> {
  let backend = base;
  let isOpaque = false;
  for (const decorator of [...decorators].reverse()) {
    backend = decorator(backend);
    const isBackend = typeof backend?.write === 'function';
    checkOption(isBackend, 'A decorator', 'a function that returns a backend');
    // A decorator that returns the very backend may have changed it in any way.
    if (backend === base) isOpaque = true;
  }
  return { backend, direct: isOpaque ? {} : (directAccessOf(backend) ?? {}) };
}
