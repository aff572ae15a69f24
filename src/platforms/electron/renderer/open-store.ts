import type { StoredEntry } from '../../../backends/backend.js';
import { checkOptions, checkTypes } from '../../../base/errors.js';
import type { JsonValue } from '../../../base/json.js';
import { ignore, type Logger } from '../../../base/logger.js';
import { refuseUnknownOptions } from '../../../base/options.js';
import { allOrFirstFailure } from '../../../base/promises.js';
import type { Steps } from '../../../base/steps.js';
import { CACHE_OPTIONS } from '../../../cache/options.js';
import { viewOf } from '../../../cache/typed-cache.js';
import type { AnySettingsOptions } from '../../../settings/settings.js';
import type { Settings } from '../../../settings/types.js';
import { type Part, sum } from '../../../store/logout.js';
import {
  checkPart,
  FETCH_TIMEOUT,
  settingsPartNames,
  withDefaults,
} from '../../../store/options.js';
import { openStoreSettings } from '../../../store/settings.js';
import type {
  BaseStore,
  InputOf,
  MaybeSchema,
  OutputOf,
  SettingsPartOptions,
} from '../../../store/types.js';
import { type Bridge, nameOf } from '../ipc/protocol.js';
import { partNamesOf } from '../ipc/store-names.js';
import type { WindowBackend } from './window-backend.js';
import { type ConnectOptions, cacheOn, createBackend } from './window-cache.js';

/** A store as a window has it: no secrets, though its logout drops them. `close` ends only the connection. */
export type WindowStore<
  T = object,
  Schema extends MaybeSchema = undefined,
  V = JsonValue,
> = BaseStore<Settings<OutputOf<T, Schema>, InputOf<T, Schema>>, V>;

/** Options of a window's store. The files and their limits are the main process's to choose. */
export interface WindowStoreOptions<
  T = object,
  Schema extends MaybeSchema = undefined,
  V = JsonValue,
> {
  /** Which store, if several are served to this window: the `name` given to `serveStore`. */
  name?: string | undefined;
  /** Told of background failures. Default `console.warn`. */
  logger?: Logger | undefined;
  /** The same defaults, schema and version as in the main process. */
  settings?: SettingsPartOptions<T, Schema> | undefined;
  /** How the page's cache behaves. By default its fetches time out after a minute. */
  cache?: Omit<ConnectOptions<V>, 'name' | 'logger' | 'purgeInterval'> | undefined;
}

/** The same without their types. */
export interface AnyWindowStoreOptions
  extends Omit<WindowStoreOptions<object, undefined, unknown>, 'settings'> {
  settings?: AnySettingsOptions | undefined;
}

/** The `openStore` and `openStoreSync` of a page and of a preload script. */
export function* openWindowStore(
  bridge: Bridge | undefined,
  options: AnyWindowStoreOptions,
): Steps<object> {
  checkWindowOptions(options);
  const { logger } = options;
  const names = partNamesOf(nameOf(options));
  const backends: WindowBackend[] = [];
  const connect = (given: ConnectOptions<unknown>, readEarlier?: string[]): Part => {
    const backend = createBackend(bridge, given);
    backends.push(backend);
    // A refusal is reported by the read of the settings.
    backend.open(readEarlier).catch(ignore);
    return cacheOn(backend, given);
  };
  try {
    const home = connect({ name: names.settings, logger }, ['settings']);
    const readSync = (key: string): StoredEntry | undefined =>
      backends[0]?.callSync<StoredEntry[]>('read', [key])[0];
    const cache = connect(
      withDefaults<ConnectOptions<unknown>>(
        { name: names.cache, logger, fetchTimeout: FETCH_TIMEOUT },
        options.cache,
      ),
    );
    const logout = connect({ name: names.logout, logger });
    const settings = yield* openStoreSettings(viewOf(home), options.settings, { readSync });
    return storeOf(settings, home, cache, logout);
  } catch (error) {
    for (const backend of backends) backend.close().catch(ignore);
    throw error;
  }
}

/**
 * The page removes from its own caches, so that they stop showing the data at the call. The main
 * process is asked at once too, and does the whole logout even if the window closes next.
 */
function storeOf(
  settings: object,
  home: Part,
  cache: Part,
  logout: Part,
): BaseStore<object, unknown> {
  const parts = [cache, home, logout];
  return {
    settings,
    cache,
    async invalidateByTag(tags) {
      return sum(
        await allOrFirstFailure([cache, logout].map((part) => part.invalidateByTag(tags))),
      );
    },
    async clear() {
      await allOrFirstFailure(parts.map((part) => part.clear()));
    },
    async flush() {
      await allOrFirstFailure(parts.map((part) => part.flush()));
    },
    async close() {
      await allOrFirstFailure(parts.map((part) => part.close()));
    },
  };
}

function checkWindowOptions(options: AnyWindowStoreOptions): void {
  checkOptions(options);
  refuseUnknownOptions(options, ['name', 'logger', 'settings', 'cache']);
  checkTypes(options, 'function', 'logger');
  const ofMain = ['logger', 'maxEntries', 'maxBytes', 'purgeInterval'];
  checkPart(options.settings, 'settings', settingsPartNames());
  checkPart(
    options.cache,
    'cache',
    CACHE_OPTIONS.filter((name) => !ofMain.includes(name)),
  );
}
