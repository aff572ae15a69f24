import type { FileLock } from '../../backends/json-file/storage/file-system.js';
import { CacheError } from '../../base/errors.js';
import { backgroundTimer } from '../../base/timers.js';

/**
 * Takes the Web Lock of this name on behalf of the file at `path`. The browser frees the lock of a
 * page that closes or crashes, so it is never taken over. Without Web Locks it keeps nobody out.
 */
export function acquireWebLock(name: string, path: string, timeoutMs: number): Promise<FileLock> {
  const locks = globalThis.navigator?.locks;
  if (!locks) return Promise.resolve({ release: async () => {} });

  return new Promise((resolve, reject) => {
    const waiting = new AbortController();
    const giveUp = (): void => {
      const message = `Another tab or window is writing ${path}. Try again, or raise lockTimeout.`;
      reject(new CacheError('LOCK_TIMEOUT', message, { path }));
      waiting.abort();
    };
    // A timer of zero would fire before even a free lock is granted.
    const cancelTimer = timeoutMs > 0 ? backgroundTimer(giveUp, timeoutMs) : undefined;
    const options = cancelTimer ? { signal: waiting.signal } : { ifAvailable: true };
    const request: Promise<unknown> = locks
      .request(name, options, (lock) => {
        cancelTimer?.();
        if (!lock || waiting.signal.aborted) return giveUp();
        return new Promise<void>((unlock) => {
          resolve({
            async release() {
              unlock();
              await request;
            },
          });
        });
      })
      .catch(reject);
  });
}
