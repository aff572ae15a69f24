import { pinnedError } from '../backends/entry.js';
import { CacheError, checkOption, checkOptions, messageOf, quote } from '../base/errors.js';
import { ignore } from '../base/logger.js';
import { pickOptions, warnOfUnknownOptions } from '../base/options.js';
import { isPromiseLike } from '../base/steps.js';
import { jsonCodec } from '../codecs/codec.js';
import { newEntry, planWrite } from './operations/new-entry.js';
import * as reads from './operations/reads.js';
import type { WriteOptions } from './options.js';
import { type TypedCache, viewOf } from './typed-cache.js';
import type { CacheView } from './view.js';

/** Asynchronous string storage, as zustand's `persist` and TanStack Query's persister take it. */
export interface StringStorage {
  /** The string, or `null` on a miss. */
  getItem(key: string): Promise<string | null>;
  /** Stores a string, and resolves when it is on disk. */
  setItem(key: string, value: string): Promise<void>;
  /** Removes a key. */
  removeItem(key: string): Promise<void>;
}

/** What {@link asStringStorage} returns. */
export interface CacheStringStorage extends StringStorage {
  /** Every key and its string, as TanStack Query's per-query persister needs them. */
  entries(): Promise<[key: string, value: string][]>;
}

/** Synchronous string storage, as Pinia's persist plugin, VueUse, zustand and jotai take it. */
export interface SyncStorage {
  /** The string, or `null` on a miss. */
  getItem(key: string): string | null;
  /** Stores a string. It shows at once, and a failure to save it is logged. */
  setItem(key: string, value: string): void;
  /** Removes a key, likewise. */
  removeItem(key: string): void;
}

/** The expiry and the tags that every item gets. */
export type StorageOptions = Omit<WriteOptions<string>, 'codec'>;

const ITEM_OPTIONS = ['ttl', 'tags', 'staleIfError', 'staleWhileRevalidate'] as const;
const AS_JSON = { codec: jsonCodec };

/**
 * A cache, a namespace of one, or a promise of either, as string storage. Every item gets the given
 * `ttl` and `tags`. Writing or removing a key that holds settings rejects with `TYPE_MISMATCH`.
 *
 * If `getItem` fails, as with a locked keychain, a library would save its initial state. So
 * `setItem` then fails too and leaves the item alone, until it has been read or removed. zustand
 * reports such a read only to `onRehydrateStorage`, and `hasHydrated()` stays false until
 * `rehydrate()` has worked.
 *
 * To follow another window, rehydrate from the cache's `watch`. Of two changes that cross, the
 * later wins whole, and a window's own earlier change can show again for a moment. Or give each
 * window's state its own name.
 *
 * @example
 * const storage = asStringStorage(cache.namespace('query'), { tags: ['session'] });
 */
export function asStringStorage<V>(
  cache: TypedCache<V> | PromiseLike<TypedCache<V>>,
  options: StorageOptions = {},
): CacheStringStorage {
  checkOptions(options);
  let items = isPromiseLike(cache) ? undefined : new Items(viewOf(cache), options);
  const open = (opened: TypedCache<V>): Items => {
    items ??= new Items(viewOf(opened), options);
    return items;
  };
  const opening = Promise.resolve(cache);
  opening.then(open).catch(ignore);
  let waiting = 0;
  // A call keeps its place among the cache's own, such as a logout that awaits the same promise.
  const use = <T>(call: (opened: Items) => Promise<T>): Promise<T> => {
    if (items && waiting === 0) return call(items);
    waiting++;
    return opening.then((opened) => {
      waiting--;
      return call(open(opened));
    });
  };
  return {
    getItem: (key) => use((opened) => opened.get(key)),
    setItem: (key, value) => use((opened) => opened.set(key, value)),
    removeItem: (key) => use((opened) => opened.remove(key)),
    entries: () => use((opened) => opened.entries()),
  };
}

/**
 * A cache, or a namespace of one, as synchronous string storage, so that a store needs no hydration
 * step. It works wherever `getSync` does.
 *
 * It guards settings and unread items as {@link asStringStorage} does.
 *
 * @example
 * const storage = asSyncStorage(cache.namespace('stores'));
 */
export function asSyncStorage<V>(cache: TypedCache<V>, options: StorageOptions = {}): SyncStorage {
  checkOptions(options);
  const view = viewOf(cache);
  const items = new Items(view, options);
  // The libraries that take this hide a read's error, so a cache that cannot be read says so now.
  view.core.config.direct.probe?.();
  view.core.readSync(view.prefix);
  const logFailure = (key: string, saving: Promise<void>): void =>
    void saving.catch((error: unknown) =>
      view.core.config.log(`${quote(String(key))} was not saved: ${messageOf(error)}`, error),
    );
  return {
    getItem: (key) => items.getSync(key),
    setItem: (key, value) => logFailure(key, items.set(key, value)),
    removeItem: (key) => logFailure(key, items.remove(key)),
  };
}

/**
 * Strings in a namespace. A store whose read has failed goes on with its initial state and saves
 * that, so an item that could not be read is not overwritten.
 */
class Items {
  private readonly view: CacheView;
  private readonly options: WriteOptions<unknown>;
  /** The reads that are under way or have failed, by key. */
  private readonly unread = new Map<string, { failure?: unknown }>();

  constructor(view: CacheView, options: StorageOptions) {
    warnOfUnknownOptions(options, ITEM_OPTIONS, view.core.config.logger);
    this.view = view;
    this.options = { ...pickOptions(options, ITEM_OPTIONS), ...AS_JSON };
  }

  async get(key: string): Promise<string | null> {
    const read: { failure?: unknown } = {};
    this.unread.set(key, read);
    try {
      const value = await reads.get(this.view, key, reads.valueIn, AS_JSON);
      if (this.unread.get(key) === read) this.unread.delete(key);
      return typeof value === 'string' ? value : null;
    } catch (error) {
      read.failure = error;
      throw error;
    }
  }

  getSync(key: string): string | null {
    try {
      const value = reads.getSync(this.view, key, AS_JSON);
      this.unread.delete(key);
      return typeof value === 'string' ? value : null;
    } catch (failure) {
      this.unread.set(key, { failure });
      throw failure;
    }
  }

  async entries(): Promise<[string, string][]> {
    const all = await reads.getAll(this.view, AS_JSON);
    return [...all].flatMap(([key, { value }]) =>
      typeof value === 'string' ? [[key, value]] : [],
    );
  }

  set(key: string, value: string): Promise<void> {
    const { view, unread } = this;
    const { core } = view;
    return view.run('put', key, async () => {
      checkOption(typeof value === 'string', 'The value', 'a string');
      const entry = newEntry(view, key, value, planWrite(view, this.options));
      const read = unread.get(key);
      if (!read) return void (await core.write({ put: [entry], sparePinned: true }));
      // As an update it queues behind the pending `getItem`, and can refuse if that has failed.
      await core.modify(entry.key, (stored) => {
        if (stored?.pinned || core.isPinned(entry.key)) throw pinnedError(entry.key);
        if (stored && read.failure) throw unreadError(key, read.failure);
        return entry;
      });
      if (unread.get(key) === read) unread.delete(key);
    });
  }

  remove(key: string): Promise<void> {
    const { view } = this;
    return view.run('remove', key, async () => {
      await view.core.write({ remove: { keys: [view.fullKey(key)] }, sparePinned: true });
    });
  }
}

function unreadError(key: string, cause: unknown): CacheError {
  const message = `${quote(key)} was not overwritten, since getItem could not read it (${messageOf(cause)}). Read it again, or remove it.`;
  return new CacheError('READ_FAILED', message, { key, cause });
}
