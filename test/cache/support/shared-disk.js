import { setImmediate as tick } from 'node:timers/promises';
import { Mutex } from 'async-mutex';
import { createTypedCache, JsonFileCacheBackend } from '../../../src/index.js';

export const FILE = '/app/cache.json';

let versions = 0;

/** Files in a Map, with one lock. Each `FileSystem` from `process()` acts as another process. */
export function sharedDisk(files = new Map()) {
  const mutex = new Mutex();
  const store = (path, bytes) => files.set(path, { bytes, version: String(++versions) });
  const change =
    (apply) =>
    async (...args) => {
      await tick();
      apply(...args);
    };
  return {
    /** The disk as a crash would leave it. */
    copy: () => sharedDisk(new Map(files)),
    process: () => ({
      renameReplaces: true,
      async stat(path) {
        const file = files.get(path);
        return file && { size: file.bytes.length, version: file.version };
      },
      read: async (path) => (files.has(path) ? Buffer.from(files.get(path).bytes) : undefined),
      list: async () => [...files.keys()].map((path) => path.slice('/app/'.length)),
      write: change((path, bytes) => store(path, Buffer.from(bytes))),
      append: change((path, bytes, offset) => {
        const before = files.get(path).bytes;
        if (before.length !== offset) throw new Error(`${path} is not ${offset} bytes long`);
        store(path, Buffer.concat([before, bytes]));
      }),
      rename: change((from, to) => files.set(to, files.get(from)).delete(from)),
      remove: change((path) => files.delete(path)),
      async lock() {
        const release = await mutex.acquire();
        return { release: async () => release() };
      },
    }),
  };
}

/** A cache on `FILE`, and the backend under its decorators. */
export function openOn(fileSystem, { writeDelay, journal, ...options } = {}) {
  const { clock, logger } = options;
  const backend = new JsonFileCacheBackend({
    path: FILE,
    fileSystem,
    writeDelay,
    journal,
    clock,
    logger,
  });
  return { backend, cache: createTypedCache({ ...options, backend }) };
}
