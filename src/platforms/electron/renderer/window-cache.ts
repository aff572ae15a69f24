import { CacheError, checkOption } from '../../../base/errors.js';
import type { JsonValue } from '../../../base/json.js';
import { safeLogger } from '../../../base/logger.js';
import { pickOptions, warnOfUnknownOptions } from '../../../base/options.js';
import { CACHE_OPTIONS, type CacheOptions } from '../../../cache/options.js';
import { createTypedCache, type TypedCache } from '../../../cache/typed-cache.js';
import { homeOf } from '../../../settings/home.js';
import { type Bridge, nameOf } from '../ipc/protocol.js';
import { WindowBackend } from './window-backend.js';

/** Options of a window's cache. The file and its limits are the main process's to choose. */
export interface ConnectOptions<V = JsonValue>
  extends Omit<CacheOptions<V>, 'maxEntries' | 'maxBytes'> {
  /** Which cache, if several are served to this window: the `name` given to `serveCache`. */
  name?: string | undefined;
}

/** Checks the options and the bridge, and returns a backend that is still to be opened. */
export function createBackend<V>(
  bridge: Bridge | undefined,
  options: ConnectOptions<V>,
  ownNames: readonly string[] = [],
): WindowBackend {
  const name = nameOf(options);
  for (const option of ['path', 'maxEntries', 'maxBytes']) {
    checkOption(Reflect.get(options, option) === undefined, option, 'set in the main process');
  }
  warnOfUnknownOptions(options, [...CACHE_OPTIONS, 'name', ...ownNames], options.logger);
  if (typeof bridge?.listen !== 'function') {
    const message =
      "This page has no bridge to the main process. Set the window's preload to preloadPath(), or call exposeCache() in your own.";
    throw new CacheError('ACCESS_DENIED', message);
  }
  return new WindowBackend(bridge, name, safeLogger(options.logger));
}

/** The cache on a backend that has been opened. */
export function cacheOn<V>(backend: WindowBackend, options: ConnectOptions<V>): TypedCache<V> {
  const cache = createTypedCache({
    ...pickOptions(options as CacheOptions<V>, CACHE_OPTIONS),
    backend,
  });
  const { core } = cache.view();
  homeOf(core).imports = (key, added) => backend.imports(key, added);
  backend.onLeave = () => core.outbox.stopWaiting();
  return cache;
}
