// Through Keyv, as it is meant to be used: that is what makes a value read the caller's own.
import fs from 'node:fs';
import Keyv from 'keyv';
import { KeyvFile } from 'keyv-file';

/**
 * A `set` made while a save is under way resolves with that save, though it is not in it. This
 * keeps count, so that such a `set` cannot pass for a quick write.
 */
class CountingFile extends KeyvFile {
  sets = 0;
  savedSets = 0;

  set(key, value, ttl) {
    this.sets++;
    return super.set(key, value, ttl);
  }

  async saveToDisk() {
    const { sets } = this;
    await super.saveToDisk();
    this.savedSets = sets;
  }
}

export function open(file) {
  const store = new CountingFile({ filename: file, writeDelay: 0 });
  const keyv = new Keyv({ store, throwOnErrors: true });
  const set = ({ key, value, tag }) => keyv.set(key, { ...value, tag });
  const saved = async (writing) => {
    await writing;
    if (store.savedSets !== store.sets) throw new Error('a set resolved before it was written');
  };
  return {
    isAsync: true,
    get: (key) => keyv.get(key),
    put: (entry) => saved(set(entry)),
    putAll: (entries) => saved(Promise.all(entries.map(set))),
    close: () => keyv.disconnect(),
  };
}

export function readBack(file) {
  const { cache } = JSON.parse(fs.readFileSync(file, 'utf8'));
  return new Map(
    cache.map(([key, stored]) => {
      const { tag, ...value } = JSON.parse(stored.value).value;
      return [key.slice('keyv:'.length), { value, tag }];
    }),
  );
}
