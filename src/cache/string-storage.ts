import { checkOption } from '../base/errors.js';
import { jsonCodec } from '../codecs/codec.js';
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

/**
 * A cache, or a namespace of one, as string storage. Every item gets the given `ttl` and `tags`.
 *
 * @example
 * const storage = asStringStorage(cache.namespace('query'), { tags: ['session'] });
 */
export function asStringStorage<V>(
  cache: TypedCache<V>,
  { ttl, tags }: Omit<WriteOptions<string>, 'codec'> = {},
): StringStorage {
  return {
    async getItem(key) {
      const value = await cache.get(key, { codec: jsonCodec });
      return typeof value === 'string' ? value : null;
    },
    async setItem(key, value) {
      checkOption(typeof value === 'string', 'The value', 'a string');
      await cache.put(key, value, { codec: jsonCodec, ttl, tags });
    },
    async removeItem(key) {
      await cache.remove(key);
    },
  };
}
