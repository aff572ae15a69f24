// A contender's module exports `open(file, options)`, which returns a store, and `readBack(file)`,
// which reads the file without that store and returns a Map of key to `{ value, tag }`.
//
// A store has `get(key)`, `put(entry)`, `putAll(entries)` and `close()`, and sets `isAsync` if `get`
// must be awaited. One that takes part in `remove` has `remove(keys)`.

/** `seed` names the contender that writes the starting file, where that is another. */
export const CONTENDERS = {
  ours: { label: 'typed-cache-json', module: 'ours' },
  journal: {
    label: 'with journal',
    longLabel: 'typed-cache-json, journal',
    module: 'ours',
    seed: 'ours',
    options: { journal: true },
  },
  delayed: { label: 'with writeDelay', module: 'ours', seed: 'ours', options: { writeDelay: 100 } },
  // It takes part only in `start`.
  store: { label: 'as a store' },
  floor: { label: 'floor', module: 'floor', seed: 'ours' },
  conf: { label: 'conf', module: 'conf', isPeer: true },
  lowdb: { label: 'lowdb', longLabel: 'lowdb (no fsync)', module: 'lowdb', isPeer: true },
  'keyv-file': {
    label: 'keyv-file',
    longLabel: 'keyv-file (no fsync)',
    module: 'keyv-file',
    isPeer: true,
  },
  sqlite: { label: 'SQLite', module: 'sqlite', isPeer: true, file: 'store.db' },
};
