import { vi } from 'vitest';
import { deferred } from '../../support/index.js';

/** A fetcher that the test settles. `started` resolves to its arguments. */
export function manualFetcher() {
  const [started, result] = [deferred(), deferred()];
  const fetcher = vi.fn((...args) => {
    started.resolve(args);
    return result.promise;
  });
  return { fetcher, started: started.promise, resolve: result.resolve, reject: result.reject };
}

export const offline = () => Promise.reject(new Error('offline'));
