import fs from 'node:fs';
import {
  createTypedCache,
  JsonFileCacheBackend,
  nodeFileSystem,
  openCache,
} from '../../dist/index.js';

export async function open(file, options) {
  return storeOver(await openCache({ path: file, ...options }));
}

/** A store that counts the times its file is replaced. It is never the one that is timed. */
export function openCounting(file) {
  const rename = (from, to, lock) => {
    if (to === file) store.commits++;
    return nodeFileSystem.rename(from, to, lock);
  };
  const fileSystem = { ...nodeFileSystem, rename };
  const backend = new JsonFileCacheBackend({ path: file, fileSystem });
  const store = { ...storeOver(createTypedCache({ backend })), commits: 0 };
  return store;
}

function storeOver(cache) {
  const put = ({ key, value, tag, ttl }) => cache.put(key, value, { tags: [tag], ttl });
  return {
    isAsync: true,
    get: (key) => cache.get(key),
    put,
    putAll: (entries) => Promise.all(entries.map(put)),
    remove: (keys) => cache.removeMany(keys),
    invalidate: (tag) => cache.invalidateByTag(tag),
    purge: () => cache.purgeExpired(),
    flush: () => cache.flush(),
    close: () => cache.close(),
  };
}

export function readBack(file) {
  const entries = Object.entries(JSON.parse(fs.readFileSync(file, 'utf8')).entries);
  return new Map(
    entries.map(([key, { payload, tags }]) => [key, { value: payload, tag: tags[0] }]),
  );
}
