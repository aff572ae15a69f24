import { checkOption } from '../../base/errors.js';

/** What a fetcher is given besides its keys. */
export interface FetchContext {
  /** Fires when the fetch times out or the cache is closed. Pass it on to `fetch`. */
  signal: AbortSignal;
}

/** Gets the value for a key that the cache does not have. */
export type Fetcher<T> = (key: string, context: FetchContext) => T | PromiseLike<T>;

/** Values by key: a Map, pairs or an object. A key left out is not cached. */
export type FetchedValues<T> = Iterable<readonly [string, T]> | Readonly<Record<string, T>>;

/** Gets the values for all the keys that the cache does not have, in one call. */
export type BatchFetcher<T> = (
  keys: string[],
  context: FetchContext,
) => FetchedValues<T> | PromiseLike<FetchedValues<T>>;

/** Throws `INVALID_OPTION` unless `fetcher` can be called. */
export function checkFetcher(fetcher: unknown): void {
  checkOption(typeof fetcher === 'function', 'The fetcher', 'a function');
}
