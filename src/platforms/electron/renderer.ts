/**
 * A cache and settings in an Electron window, with all of `/core`. It reaches no Node module, so it
 * runs in a sandboxed, context-isolated page.
 *
 * @module typed-cache-json/electron/renderer
 */

import type { StandardSchemaV1 } from '@standard-schema/spec';
import { CacheError } from '../../base/errors.js';
import type { JsonValue } from '../../base/json.js';
import { ignore } from '../../base/logger.js';
import { runAsync, runSync } from '../../base/steps.js';
import type { TypedCache } from '../../cache/typed-cache.js';
import type { AnySettingsOptions } from '../../settings/settings.js';
import type {
  OptionsWithDates,
  SchemaSettingsOptions,
  SettingsOptions,
  WithoutDates,
} from '../../settings/types.js';
import type { MaybeSchema } from '../../store/types.js';
import { BRIDGE_KEY } from './ipc/protocol.js';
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
import { type ConnectOptions, cacheOn, createBackend } from './renderer/window-cache.js';

export * from '../../core.js';
export type { ConnectOptions, WindowSettings, WindowSettingsOf, WindowStore, WindowStoreOptions };

/**
 * Connects to the cache that the main process serves to this window, or rejects with
 * `ACCESS_DENIED`. Closing it leaves the main process's cache open.
 *
 * @example
 * const cache = await connectCache();
 * const settings = await openSettings(cache, { defaults: { theme: 'light' } });
 */
export async function connectCache<V = JsonValue>(
  options: ConnectOptions<V> = {},
): Promise<TypedCache<V>> {
  const backend = createBackend(Reflect.get(globalThis, BRIDGE_KEY), options);
  await backend.open();
  try {
    return cacheOn(backend, options);
  } catch (error) {
    await backend.close().catch(ignore);
    throw error;
  }
}

/**
 * Opens the settings in the cache that the main process serves to this window, or throws
 * `ACCESS_DENIED`. The page is blocked for one read. All later calls are asynchronous.
 *
 * @example
 * export const settings = openSettingsSync({ schema });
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
  return openWindowSettings(Reflect.get(globalThis, BRIDGE_KEY), options);
}

/** Always throws, since a window holds no entries. Use {@link connectCache} or {@link openSettingsSync}. */
export function openCacheSync(): never {
  const message =
    'A window cannot read a cache without waiting. Use connectCache, or openSettingsSync and its cache.';
  throw new CacheError('INVALID_OPTION', message);
}

/**
 * Opens the store that the main process serves to this window, or throws `ACCESS_DENIED`. The page is
 * blocked while its settings are read. It gets the settings, the cache and the logout, and no secret.
 *
 * @example
 * export const store = openStoreSync({ settings: { defaults: { theme: 'light' } } });
 */
export function openStoreSync<
  T extends object = object,
  Schema extends MaybeSchema = undefined,
  V = JsonValue,
>(options: WindowStoreOptions<T, Schema, V> = {}): WindowStore<T, Schema, V> {
  return runSync(openWindowStore(Reflect.get(globalThis, BRIDGE_KEY), options as never)) as never;
}

/**
 * {@link openStoreSync} without blocking the page.
 *
 * @example
 * const store = await openStore({ settings: { defaults: { theme: 'light' } } });
 */
export async function openStore<
  T extends object = object,
  Schema extends MaybeSchema = undefined,
  V = JsonValue,
>(options: WindowStoreOptions<T, Schema, V> = {}): Promise<WindowStore<T, Schema, V>> {
  return runAsync(openWindowStore(Reflect.get(globalThis, BRIDGE_KEY), options as never)) as never;
}
