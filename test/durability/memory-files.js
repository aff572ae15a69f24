import { createTypedCache, JsonFileCacheBackend } from '../../src/index.js';

export const FILE = '/app/cache.json';

/** A `FileSystem` on a Map, for tests with many runs. `failIn = n` fails the nth change from now. */
export function memoryFiles({ renameReplaces = true, files = new Map() } = {}) {
  const change =
    (apply) =>
    async (...args) => {
      await new Promise(setImmediate);
      if (--fileSystem.failIn === 0) throw new Error('the disk failed');
      apply(...args);
    };
  const fileSystem = {
    files,
    failIn: 0,
    renameReplaces,
    stat: async (path) => (files.has(path) ? { size: files.get(path).length } : undefined),
    read: async (path) => files.get(path),
    list: async () => [...files.keys()].map((path) => path.slice('/app/'.length)),
    write: change((path, bytes) => files.set(path, Buffer.from(bytes))),
    append: change((path, bytes) => files.set(path, Buffer.concat([files.get(path), bytes]))),
    rename: change((from, to) => files.set(to, files.get(from)).delete(from)),
    remove: change((path) => files.delete(path)),
    syncFolder: change(() => {}),
    lock: async () => ({ async release() {} }),
  };
  return fileSystem;
}

/** A cache on `FILE` in that file system. */
export function cacheOn(fileSystem, options = {}) {
  const all = { path: FILE, fileSystem, logger() {}, ...options };
  return createTypedCache({ ...all, backend: new JsonFileCacheBackend(all) });
}
