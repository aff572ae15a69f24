import type { CacheBackend } from '../backend.js';
import { directAccessOf, offerDirectAccess } from '../direct-access.js';

/** The methods of a backend that return a promise. */
export type BackendMethod = Exclude<keyof CacheBackend, 'watch'>;

/** Runs around one call. It must make the call at once, or calls would lose their order. */
export type Interceptor = <T>(
  method: BackendMethod,
  call: () => Promise<T>,
  argument?: unknown,
) => Promise<T>;

/**
 * A backend whose every call goes through `around`. It leaves entries as they are, so the cache may
 * go past it where it cannot wait, as when the process exits.
 */
export function intercept(backend: CacheBackend, around: Interceptor): CacheBackend {
  const outer: CacheBackend = {
    read: (keys) => around('read', () => backend.read(keys), keys),
    list: (filter) => around('list', () => backend.list(filter), filter),
    write: (batch) => around('write', () => backend.write(batch), batch),
    watch: (listener) => backend.watch(listener),
    flush: () => around('flush', () => backend.flush()),
    reload: () => around('reload', () => backend.reload()),
    close: () => around('close', () => backend.close()),
  };
  offerDirectAccess(outer, directAccessOf(backend));
  return outer;
}
