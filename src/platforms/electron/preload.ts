/**
 * For a preload script that you bundle: the page's bridge to the main process, and settings of the
 * script's own. An app with no preload script can use `preloadPath()` from `/electron` instead.
 *
 * @module typed-cache-json/electron/preload
 */

import type { StandardSchemaV1 } from '@standard-schema/spec';
import { contextBridge, ipcRenderer } from 'electron';
import type { JsonValue } from '../../base/json.js';
import { runAsync, runSync } from '../../base/steps.js';
import type { AnySettingsOptions } from '../../settings/settings.js';
import type {
  OptionsWithDates,
  SchemaSettingsOptions,
  SettingsOptions,
  WithoutDates,
} from '../../settings/types.js';
import type { MaybeSchema } from '../../store/types.js';
import { BRIDGE_KEY, type Bridge, channelOf, type Place, SYNC_CHANNEL } from './ipc/protocol.js';
import {
  openWindowSettings,
  type WindowSettings,
  type WindowSettingsOf,
} from './renderer/open-settings.js';
import {
  openWindowStore,
  type WindowStore,
  type WindowStoreOptions,
} from './renderer/open-store.js';
import type { ConnectOptions } from './renderer/window-cache.js';

export type { ConnectOptions, WindowSettings, WindowSettingsOf, WindowStore, WindowStoreOptions };

/**
 * Lets the page call `connectCache` and `openSettingsSync`. It grants nothing: `serveCache` does, in
 * the main process. The page gets one global, `typedCacheJson`, which reaches none of your own IPC
 * channels. Use `import`, since `require` keeps a bundler from leaving out what you do not use.
 *
 * @example
 * import { exposeCache } from 'typed-cache-json/electron/preload';
 * exposeCache();
 */
export function exposeCache(): void {
  contextBridge.exposeInMainWorld(BRIDGE_KEY, createBridge());
}

/**
 * Opens the settings in the cache that the main process serves to this window, before the page's
 * scripts run, or throws `ACCESS_DENIED`. The page gets no access to them.
 *
 * @example
 * const settings = openSettingsSync({ defaults: { zoom: 1 } });
 * webFrame.setZoomFactor(settings.get('zoom'));
 */
export function openSettingsSync<Schema extends StandardSchemaV1>(
  options: ConnectOptions & SchemaSettingsOptions<Schema>,
): WindowSettingsOf<Schema>;
/** With no schema and a type that holds a Date, the compiler refuses to set that Date. */
export function openSettingsSync<T extends object>(
  options: ConnectOptions & OptionsWithDates<T>,
): WindowSettings<WithoutDates<T>>;
/** With no schema, nothing is validated. The type is that of `defaults`, unless it is given. */
export function openSettingsSync<T extends object>(
  options: ConnectOptions & SettingsOptions<T> & { schema?: undefined },
): WindowSettings<T>;
export function openSettingsSync(options: ConnectOptions & AnySettingsOptions): object {
  return openWindowSettings(ownBridge(), options);
}

/**
 * Opens the store that the main process serves to this window, before the page's scripts run, or throws
 * `ACCESS_DENIED`. The page gets no access to it.
 *
 * @example
 * const { settings } = openStoreSync({ settings: { defaults: { zoom: 1 } } });
 */
export function openStoreSync<
  T extends object = object,
  Schema extends MaybeSchema = undefined,
  V = JsonValue,
>(options: WindowStoreOptions<T, Schema, V> = {}): WindowStore<T, Schema, V> {
  return runSync(openWindowStore(ownBridge(), options as never)) as never;
}

/**
 * {@link openStoreSync} without blocking the page.
 *
 * @example
 * const { settings } = await openStore({ settings: { defaults: { zoom: 1 } } });
 */
export async function openStore<
  T extends object = object,
  Schema extends MaybeSchema = undefined,
  V = JsonValue,
>(options: WindowStoreOptions<T, Schema, V> = {}): Promise<WindowStore<T, Schema, V>> {
  return runAsync(openWindowStore(ownBridge(), options as never)) as never;
}

/** The bridge of the preload script itself. */
function ownBridge(): Bridge {
  const { send, listen } = createBridge();
  // Electron may learn of this page only after the script has run, and then ends all connections.
  const isKnown = new Promise((resolve) => setTimeout(resolve));
  const place: Place = { url: location.href, origin };
  return {
    send: (name, request) => isKnown.then(() => send(name, request)),
    listen,
    sendSync: (name, request) => ipcRenderer.sendSync(SYNC_CHANNEL, name, request, place),
  };
}

function createBridge(): Bridge {
  return {
    send: (name, request) => ipcRenderer.invoke(channelOf(name), request),
    listen(name, listener) {
      // The event stays here: it would hand the page all of `ipcRenderer`.
      const forward = (_event: unknown, notice: string): void => listener(notice);
      ipcRenderer.on(channelOf(name), forward);
      return () => void ipcRenderer.off(channelOf(name), forward);
    },
    // No third argument is passed on, since a page must not say where it is.
    sendSync: (name, request) => ipcRenderer.sendSync(SYNC_CHANNEL, name, request),
  };
}
