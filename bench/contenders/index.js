// A contender's module exports `open(file, options)`, which answers a store, and `readBack(file)`,
// which reads the file without that store and answers a Map of key to `{ value, tag }`.
//
// A store has `get(key)`, `put(entry)`, `putAll(entries)`, `remove(keys)` and `close()`, and sets
// `isAsync` if `get` must be awaited. One with tags and expiry adds `invalidate` and `purge`.

/** `seed` names the contender that writes the starting file, where that is another. */
export const CONTENDERS = {
  ours: { label: 'typed-cache-json', module: 'ours' },
  delayed: { label: 'with writeDelay', module: 'ours', seed: 'ours', options: { writeDelay: 100 } },
  floor: { label: 'floor', module: 'floor', seed: 'ours' },
  conf: { label: 'conf', module: 'conf', isPeer: true },
  lowdb: { label: 'lowdb', module: 'lowdb', isPeer: true },
  'keyv-file': { label: 'keyv-file', module: 'keyv-file', isPeer: true },
  sqlite: { label: 'SQLite', module: 'sqlite', isPeer: true, file: 'store.db' },
};
