import type { WebContents } from 'electron';
import type { CacheBackend, EntryInfo, WriteBatch } from '../../../backends/backend.js';
import { standInFor } from '../../../backends/entry.js';
import { CacheError } from '../../../base/errors.js';
import type { Unsubscribe } from '../../../base/listeners.js';
import { ignore } from '../../../base/logger.js';
import { createTypedCache, viewOf } from '../../../cache/typed-cache.js';
import { settingsCacheOf } from '../../../store/file-store.js';
import type { BaseStore } from '../../../store/types.js';
import { nameOf } from '../ipc/protocol.js';
import { partNamesOf } from '../ipc/store-names.js';
import { type ServeOptions, serveCache } from './serve.js';

/** Stands for each entry that a logout has removed, of which a page learns only the count. */
const UNNAMED: EntryInfo = standInFor('');

/**
 * Lets a window's main frame open the store, until the window is destroyed or the returned function is
 * called. The page gets the settings, the cache and the logout. It can never read a secret.
 * The rules of {@link serveCache} apply.
 *
 * @example
 * serveStore(store, window.webContents);
 */
export function serveStore<V>(
  store: BaseStore<object, V>,
  contents: WebContents,
  options: ServeOptions = {},
): Unsubscribe {
  const settings = settingsCacheOf(store);
  const names = partNamesOf(nameOf(options));
  const { logger } = viewOf(settings).core.config;
  const logout = createTypedCache({ backend: logoutOf(store), logger });
  const stops: Unsubscribe[] = [];
  const stop = (): void => {
    for (const stopPart of stops) stopPart();
  };
  try {
    stops.push(serveCache(store.cache, contents, { ...options, name: names.cache }));
    stops.push(serveCache(settings, contents, { ...options, name: names.settings }));
    stops.push(serveCache(logout, contents, { ...options, name: names.logout }));
  } catch (error) {
    stop();
    throw error;
  }
  return stop;
}

/** A backend with no entries, whose only writes are the store's `invalidateByTag` and `clear`. */
function logoutOf<V>(store: BaseStore<object, V>): CacheBackend {
  const logOut = async ({ remove, put = [] }: WriteBatch): Promise<number> => {
    if (!remove || put.length > 0) return refuse();
    if (remove.keys || remove.prefix || remove.expiredAt !== undefined) return refuse();
    if (remove.tags) return store.invalidateByTag(remove.tags);
    await store.clear();
    return 0;
  };
  return {
    read: refuse,
    list: refuse,
    write: async (batch) => ({ applied: true, removed: Array(await logOut(batch)).fill(UNNAMED) }),
    watch: () => ignore,
    flush: async () => {},
    reload: async () => {},
    close: async () => {},
  };
}

function refuse(): Promise<never> {
  const message = 'A window may log out, and can do nothing else with the secrets.';
  return Promise.reject(new CacheError('ACCESS_DENIED', message));
}
