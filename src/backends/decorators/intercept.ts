import type { CacheBackend } from '../backend.js';

/** The methods of a backend that answer a promise. */
export type BackendMethod = Exclude<keyof CacheBackend, 'watch'>;

/** Runs around one call. It must make the call at once, or calls would lose their order. */
export type Interceptor = <T>(
  method: BackendMethod,
  call: () => Promise<T>,
  argument?: unknown,
) => Promise<T>;

/** A backend whose every call goes through `around`. */
export function intercept(backend: CacheBackend, around: Interceptor): CacheBackend {
  return {
    read: (keys) => around('read', () => backend.read(keys), keys),
    list: (filter) => around('list', () => backend.list(filter), filter),
    write: (batch) => around('write', () => backend.write(batch), batch),
    watch: (listener) => backend.watch(listener),
    flush: () => around('flush', () => backend.flush()),
    reload: () => around('reload', () => backend.reload()),
    close: () => around('close', () => backend.close()),
  };
}
