import type { CacheError } from '../base/errors.js';

/** The outcome of an operation that never throws. */
export type Result<T> =
  | {
      /** It worked. */
      readonly ok: true;
      /** What it returned. */
      readonly value: T;
    }
  | {
      /** It failed. */
      readonly ok: false;
      /** Why. */
      readonly error: CacheError;
    };

/** A value with what the cache knows about it. Times are epoch milliseconds. */
export interface Snapshot<T> {
  /** The value. */
  readonly value: T;
  /** A live entry, an expired one, or the fetcher. A `refresh` that failed is never `'fetched'`. */
  readonly source: 'cache' | 'stale' | 'fetched';
  /** When it was written. */
  readonly createdAt: number;
  /** When it expires, or `null` for never. */
  readonly expiresAt: number | null;
  /** Its tags. */
  readonly tags: readonly string[];
}

/**
 * Turns a {@link Result} from `cache.safe` into one value, whether it is a success or a failure.
 *
 * @example
 * const label = fold(await cache.safe.get('me'), (hit) => hit.source, (error) => error.code);
 */
export function fold<T, A, B = A>(
  result: Result<T>,
  onValue: (value: T) => A,
  onError: (error: CacheError) => B,
): A | B {
  return result.ok ? onValue(result.value) : onError(result.error);
}

/**
 * Changes the value in a {@link Result} from `cache.safe`, and passes a failure on.
 *
 * @example
 * const written = mapResult(await cache.safe.get('me'), (hit) => new Date(hit.createdAt));
 */
export function mapResult<T, U>(result: Result<T>, change: (value: T) => U): Result<U> {
  return result.ok ? { ok: true, value: change(result.value) } : result;
}
