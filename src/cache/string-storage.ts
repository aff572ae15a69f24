import type { EntryInfo } from '../backends/backend.js';
import { sharedKey } from '../base/copies.js';
import { CacheError, checkOption, checkOptions, quote } from '../base/errors.js';
import { ignore } from '../base/logger.js';
import { pickOptions, warnOfUnknownOptions } from '../base/options.js';
import { jsonCodec } from '../codecs/codec.js';
import type { CacheCore } from './core/cache-core.js';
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
const SETTINGS_KEYS = /* @__PURE__ */ sharedKey('settingsKeys.1');

/** The key of each open settings object in a cache. They may have stored nothing yet. */
export function settingsKeysOf(core: CacheCore): Map<object, string> {
  const holder = core as unknown as Record<symbol, Map<object, string> | undefined>;
  holder[SETTINGS_KEYS] ??= new Map();
  return holder[SETTINGS_KEYS];
}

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
    entry?.pinned || [...settingsKeysOf(core).values()].includes(view.fullKey(key));
  const checkFree = (key: string, entry?: EntryInfo): void => {
    if (!isTaken(key, entry)) return;
    const message = `${quote(key)} holds the app's settings. Give the store another name, or a namespace of the cache.`;
    throw new CacheError('TYPE_MISMATCH', message, { key });
  };
  const look = async (key: string): Promise<EntryInfo | undefined> => {
    view.checkOpen();
    const [entry] = await core.list({ keys: [view.fullKey(key)] });
    if (!isTaken(key, entry)) free.add(key);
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
        if (free.has(key)) return cache.put(key, value, write);
        const entry = newEntry(view, key, value, planWrite(view, write));
        await view.run('put', key, () =>
          core.modify(entry.key, (stored) => {
            checkFree(key, stored);
            return entry;
          }),
        );
        free.add(key);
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
