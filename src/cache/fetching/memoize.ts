import { CacheError, quote } from '../../base/errors.js';
import { cacheKey } from '../keys/cache-key.js';
import type { FetchOptions } from '../options.js';
import type { CacheView } from '../view.js';
import { checkFetcher } from './fetcher.js';
import { getOrFetch } from './get-or-fetch.js';

/** `fn` with its results cached under `cacheKey(name, ...args)`. */
export function memoize<T>(
  view: CacheView,
  name: string,
  fn: (...args: unknown[]) => T | PromiseLike<T>,
  options?: FetchOptions<T, T>,
): (...args: unknown[]) => Promise<T> {
  view.fullKey(name);
  checkFetcher(fn);
  return async (...args) => {
    const key = cacheKey(name, ...args);
    const fetcher = (): T | PromiseLike<T> => {
      // `fn` runs only after the cache was read. By then the caller may have reused an argument.
      if (cacheKey(name, ...args) === key) return fn(...args);
      const message = `An argument of ${quote(name)} changed before the call ran. Pass a copy.`;
      throw new CacheError('INVALID_KEY', message, { key });
    };
    return (await getOrFetch(view, key, fetcher, options)).value;
  };
}
