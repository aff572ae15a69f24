import { CacheError, quote } from '../../base/errors.js';
import { LONGEST_DELAY } from '../../base/timers.js';

/** How long to wait for a fetch, and what else to do once that is over. */
export interface TimeLimit {
  /** The key that the error names. */
  key: string;
  /** In milliseconds. */
  timeout: number;
  onTimeout(error: CacheError): void;
  /** Once this has fired, as at `close`, the limit keeps no process alive. */
  signal?: AbortSignal | undefined;
}

/** Settles as `work` does, or rejects with `FETCH_TIMEOUT`. Its timer ends with it. */
export function withinTime<T>(work: Promise<T>, limit: TimeLimit): Promise<T> {
  const { key, timeout, onTimeout, signal } = limit;
  if (timeout > LONGEST_DELAY) return work;
  return new Promise<T>((resolve, reject) => {
    const timer = setTimeout(() => {
      const message = `The fetch of ${quote(key)} gave no answer within ${timeout} ms.`;
      const error = new CacheError('FETCH_TIMEOUT', message, { key });
      reject(error);
      onTimeout(error);
    }, timeout);
    if (signal?.aborted) timer.unref?.();
    else signal?.addEventListener('abort', () => timer.unref?.());
    work.finally(() => clearTimeout(timer)).then(resolve, reject);
  });
}
