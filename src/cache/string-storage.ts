import type { EntryInfo } from '../backends/backend.js';
import { checkOption, checkOptions } from '../base/errors.js';
import { ignore } from '../base/logger.js';
import { pickOptions, warnOfUnknownOptions } from '../base/options.js';
import { jsonCodec } from '../codecs/codec.js';
import { settingsKeyError } from './core/settings-keys.js';
import { newEntry, planWrite } from './operations/new-entry.js';
import type { WriteOptions } from './options.js';
import type { TypedCache } from './typed-cache.js';

/** Asynchronous string storage, as zustand's `persist` and TanStack Query's persister take it. */
export interface StringStorage {
  /** The string, or `null` on a miss. */
  getItem(key: string): Promise<string | null>;
  /** Stores a string, and resolves when it is on disk. */
  setItem(key: string, value: string): Promise<void>;
  /** Removes a key. */
  removeItem(key: string): Promise<void>;
}

const ITEM_OPTIONS = ['ttl', 'tags', 'staleIfError', 'staleWhileRevalidate'] as const;
/** How many keys are remembered to hold no settings. An app may make a key for each query. */
const MAX_FREE_KEYS = 10_000;

/**
 * A cache, or a namespace of one, as string storage. Every item gets the given `ttl` and `tags`.
 * Writing or removing a key that holds settings rejects with `TYPE_MISMATCH`.
 *
 * @example
 * const storage = asStringStorage(cache.namespace('query'), { tags: ['session'] });
 */
export function asStringStorage<V>(
  cache: TypedCache<V>,
  options: Omit<WriteOptions<string>, 'codec'> = {},
): StringStorage {
  checkOptions(options);
  const { view } = cache;
  const { core } = view;
  warnOfUnknownOptions(options, ITEM_OPTIONS, core.config.logger);
  const write = { ...pickOptions(options, ITEM_OPTIONS), codec: jsonCodec };
  /** A removal looks at the entry first, and later calls on its key wait for that. */
  const looks = new Map<string, Promise<EntryInfo | undefined>>();
  const inOrder = <T>(key: string, call: () => Promise<T>): Promise<T> =>
    looks.get(key)?.then(call, call) ?? call();
  /** The keys that were seen to hold no settings, which a plain write will do for. */
  const free = new Set<string>();
  const isTaken = (key: string, entry?: EntryInfo): boolean =>
    entry?.pinned || core.settingsKeys.has(view.fullKey(key));
  const checkFree = (key: string, entry?: EntryInfo): void => {
    if (isTaken(key, entry)) throw settingsKeyError(key);
  };
  const markFree = (key: string): void => {
    if (free.size >= MAX_FREE_KEYS) free.clear();
    free.add(key);
  };
  const look = async (key: string): Promise<EntryInfo | undefined> => {
    view.checkOpen();
    const [entry] = await core.list({ keys: [view.fullKey(key)] });
    if (!isTaken(key, entry)) markFree(key);
    return entry;
  };

  return {
    getItem: (key) =>
      inOrder(key, async () => {
        if (!free.has(key)) look(key).catch(ignore);
        const value = await cache.get(key, { codec: jsonCodec });
        return typeof value === 'string' ? value : null;
      }),
    setItem: (key, value) =>
      inOrder(key, async () => {
        checkOption(typeof value === 'string', 'The value', 'a string');
        checkFree(key);
        if (free.has(key)) {
          return cache.put(key, value, write).catch((error: unknown) => {
            // The main process may have refused a window's write, for the sake of its settings.
            free.delete(key);
            throw error;
          });
        }
        const entry = newEntry(view, key, value, planWrite(view, write));
        await view.run('put', key, () =>
          core.modify(entry.key, (stored) => {
            checkFree(key, stored);
            return entry;
          }),
        );
        markFree(key);
      }),
    async removeItem(key) {
      if (!free.has(key) || looks.has(key)) {
        const looking = looks.get(key) ?? look(key);
        looks.set(key, looking);
        try {
          checkFree(key, await looking);
        } finally {
          looks.delete(key);
        }
      }
      checkFree(key);
      free.delete(key);
      await cache.remove(key);
    },
  };
}
