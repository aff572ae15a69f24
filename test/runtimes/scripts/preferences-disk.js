import { createTypedCache, JsonFileCacheBackend } from 'typed-cache-json/core';

const pause = () => new Promise((resolve) => setTimeout(resolve, 40));

/** A cache whose every write is slow, waits while `state()` is `'stalled'`, and fails if `'full'`. */
export function cacheOnSlowDisk(path, real, state) {
  const fileSystem = {
    ...real,
    async write(...args) {
      do await pause();
      while (state() === 'stalled');
      if (state() === 'full') throw new Error('no space left on device');
      return real.write(...args);
    },
  };
  const logger = () => {};
  const options = { path, fileSystem, logger, watch: true, lockTimeout: '5m' };
  return createTypedCache({ backend: new JsonFileCacheBackend(options), logger });
}
