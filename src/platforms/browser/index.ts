/**
 * All of `/core`, and files in the origin private file system or in `localStorage`.
 *
 * @module typed-cache-json/browser
 */

import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { JsonValue } from '../../base/json.js';
import { runAsync, runSync } from '../../base/steps.js';
import { type FileCache, openFileCache, openFileCacheSync } from '../../open/open.js';
import {
  type FileSettings,
  type FileSettingsOf,
  openFileSettings,
  type SyncOpenOptions,
} from '../../open/settings-sync.js';
import type { AnySettingsOptions } from '../../settings/settings.js';
import type {
  OptionsWithDates,
  SchemaSettingsOptions,
  SettingsOptions,
  WithoutDates,
} from '../../settings/types.js';
import type { MaybeSchema, Store, StoreOptions } from '../../store/types.js';
import type { OpenCacheOptions } from '../shared/options.js';
import { browserFileSystem } from './file-system.js';
import { localStorageFileSystem } from './local-storage/file-system.js';
import { type BrowserFileOptions, openInPage, openStoreInPage } from './open.js';

export * from '../../core.js';
export {
  type BrowserFileOptions,
  browserFileSystem,
  localStorageFileSystem,
  type OpenCacheOptions,
};

/**
 * Opens a cache file that all tabs and workers of this origin share, in the origin private file
 * system unless you choose another `fileSystem`.
 *
 * @example
 * const cache = await openCache({ watch: true });
 */
export async function openCache<V = JsonValue>(
  options: OpenCacheOptions<V> & BrowserFileOptions = {},
): Promise<FileCache<V>> {
  return openInPage(openFileCache<V>, browserFileSystem, options);
}

/**
 * Opens a cache file in `localStorage` without waiting, so that `getSync` works from the first line on.
 *
 * @example
 * export const cache = openCacheSync();
 */
export function openCacheSync<V = JsonValue>(
  options: OpenCacheOptions<V> & BrowserFileOptions = {},
): FileCache<V> {
  return openInPage(openFileCacheSync<V>, localStorageFileSystem, options);
}

/**
 * Opens a cache file in `localStorage`, and the settings in it, without waiting.
 *
 * @example
 * export const settings = openSettingsSync({ schema });
 */
export function openSettingsSync<Schema extends StandardSchemaV1>(
  options: BrowserFileOptions & SyncOpenOptions & SchemaSettingsOptions<Schema>,
): FileSettingsOf<Schema>;
/** With no schema and a type that holds a Date, the compiler refuses to set that Date. */
export function openSettingsSync<T extends object>(
  options: BrowserFileOptions & SyncOpenOptions & OptionsWithDates<T>,
): FileSettings<WithoutDates<T>>;
/** With no schema, nothing is validated. The type is that of `defaults`, unless it is given. */
export function openSettingsSync<T extends object>(
  options: BrowserFileOptions & SyncOpenOptions & SettingsOptions<T> & { schema?: undefined },
): FileSettings<T>;
export function openSettingsSync(
  options: BrowserFileOptions & SyncOpenOptions & AnySettingsOptions,
): object {
  return openInPage(openFileSettings, localStorageFileSystem, options);
}

/**
 * Opens the settings, cache and secrets that all tabs of this origin share, in the origin private file
 * system unless you choose another `fileSystem`. Secrets need a `cipher`.
 *
 * @example
 * const store = await openStore({ settings: { defaults: { theme: 'light' } } });
 */
export async function openStore<
  T extends object = object,
  Schema extends MaybeSchema = undefined,
  V = JsonValue,
  Secret = JsonValue,
>(
  options: StoreOptions<T, Schema, V, Secret> & Pick<BrowserFileOptions, 'fileSystem'> = {},
): Promise<Store<T, Schema, V, Secret>> {
  return runAsync(openStoreInPage(browserFileSystem, options as never)) as never;
}

/**
 * {@link openStore} without waiting, in `localStorage`, so that the first render has the settings.
 *
 * @example
 * export const store = openStoreSync({ settings: { defaults: { theme: 'light' } } });
 */
export function openStoreSync<
  T extends object = object,
  Schema extends MaybeSchema = undefined,
  V = JsonValue,
  Secret = JsonValue,
>(
  options: StoreOptions<T, Schema, V, Secret> & Pick<BrowserFileOptions, 'fileSystem'> = {},
): Store<T, Schema, V, Secret> {
  return runSync(openStoreInPage(localStorageFileSystem, options as never)) as never;
}
