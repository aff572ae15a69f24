import { checkOption } from '../../base/errors.js';
import type { JsonValue } from '../../base/json.js';
import type { TypedCache } from '../../cache/typed-cache.js';
import { jsonCodec as codec } from '../../codecs/codec.js';

/** A storage adapter for Keyv 5 and 6. Give it to `new Keyv()`, and call Keyv. */
export interface KeyvStore {
  /** Read by Keyv 5. */
  opts: Record<string, unknown>;
  /** Set by Keyv. */
  namespace: string | undefined;
  /** Does nothing: every failure rejects the call that met it. */
  on(event: string, listener: (error: unknown) => void): KeyvStore;
  /** What Keyv stored under a key. */
  get<Value>(key: string): Promise<Value | undefined>;
  /** Stores a value for `ttl` milliseconds, or for good. */
  set(key: string, value: unknown, ttl?: number): Promise<boolean>;
  /** Removes a key, and returns whether it was there. */
  delete(key: string): Promise<boolean>;
  /** Removes the keys of this Keyv namespace. */
  clear(): Promise<void>;
}

/**
 * A Keyv store that keeps its data in `cache`, under the namespace `keyv`, out of the way of your
 * other keys and settings. Make one for each Keyv instance.
 *
 * - Keyv's own namespace, or `keyv`, is a level below that, and `keyv.clear()` reaches nothing
 *   else.
 * - Keyv's TTL becomes the entry's. `defaultTtl` and `ttlPolicy` do not apply, and the limits on
 *   keys do.
 * - Keyv turns a failed write into `false` and an `error` event, unless Keyv 5 has `throwOnErrors`.
 * - `keyv.disconnect()` flushes the cache and leaves it open.
 * - On Keyv 6, `deleteMany` gives every key the same result: whether any was there.
 * - To read the same data with Keyv 5 and 6, give Keyv 5 `useKeyPrefix: false`.
 *
 * @example
 * const keyv = new Keyv({ store: asKeyvStore(await openCache({ appName: 'notes' })) });
 */
export function asKeyvStore<V>(cache: TypedCache<V>): KeyvStore {
  checkOption(typeof cache?.namespace === 'function', 'The cache', 'a TypedCache; await openCache');
  const view = (): TypedCache<V> => cache.namespace('keyv', store.namespace || 'keyv');
  const has = async (key: string): Promise<boolean> => view().has(key);
  const set = async (key: string, value: unknown, ttl?: number): Promise<boolean> => {
    // Keyv promises that no TTL means no expiry, whatever the cache's own default is.
    await view().put(key, value as JsonValue, { codec, ttl: ttl || Infinity });
    return true;
  };

  // The shape is Keyv 5's. Keyv 6 adapts it, provided that the methods are declared `async`.
  const store = {
    // Keyv 5 offers `iterator()` only on stores that name one of the dialects it knows.
    opts: { dialect: 'sqlite' },
    namespace: undefined as string | undefined,
    on: (): KeyvStore => store,
    has,
    set,
    get: async <Value>(key: string) => (await view().get(key, { codec })) as Value | undefined,
    delete: async (key: string) => view().remove(key),
    clear: async () => view().clear(),
    hasMany: async (keys: string[]) => Promise.all(keys.map(has)),
    setMany: async (entries: { key: string; value: unknown; ttl?: number }[]) =>
      Promise.all(entries.map(({ key, value, ttl }) => set(key, value, ttl))),
    deleteMany: async (keys: string[]) => (await view().removeMany(keys)) > 0,
    async getMany(keys: string[]) {
      const found = await view().getMany(keys, { codec });
      return keys.map((key) => found.get(key));
    },
    // Written out, since Hermes cannot compile an async generator.
    iterator(): AsyncIterable<[string, JsonValue]> {
      const pairs = view()
        .getAll({ codec })
        .then((all) => all.entries());
      return { [Symbol.asyncIterator]: () => ({ next: async () => (await pairs).next() }) };
    },
    // The cache stays open: it belongs to whoever opened it.
    disconnect: async () => cache.flush(),
  };
  return store;
}
