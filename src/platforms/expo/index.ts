/**
 * All of `/core`, and files through `expo-file-system`, for Expo and React Native. On the web
 * they are in `localStorage`.
 *
 * @module typed-cache-json/expo
 */

import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { FileSystem } from '../../backends/json-file/port.js';
import type { JsonValue } from '../../base/json.js';
import type { FileCache } from '../../open/open.js';
import type { PathOptions } from '../../open/place.js';
import type { FileSettings, FileSettingsOf, SyncOpenOptions } from '../../open/settings-sync.js';
import type { AnySettingsOptions } from '../../settings/settings.js';
import type {
  OptionsWithDates,
  SchemaSettingsOptions,
  SettingsOptions,
  WithoutDates,
} from '../../settings/types.js';
import type { MaybeSchema, Store, StoreOptions } from '../../store/types.js';
import type { OpenCacheOptions } from '../shared/options.js';
import * as native from './native.js';
import * as web from './web.js';

export * from '../../core.js';
export type { OpenCacheOptions };

// An app's bundle gets native.ts or web.ts alone, by its export condition. A test runner and Expo's
// prerendering have the same conditions as each other, and are told apart by what Babel writes here.
const isWeb = typeof process !== 'undefined' && process.env.EXPO_OS === 'web';

/**
 * The files of `expo-file-system`. A path is a `file:` URI or an absolute path. It has no lock, so
 * only one JavaScript runtime may write a cache file. On the web it is `localStorageFileSystem`.
 */
export const expoFileSystem: FileSystem = isWeb ? web.expoFileSystem : native.expoFileSystem;

/**
 * Opens a cache file in one of the app's folders. On a phone, the cache's `path` is a `file:` URI.
 *
 * @example
 * const cache = await openCache({ location: 'temporary' });
 */
export async function openCache<V = JsonValue>(
  options: OpenCacheOptions<V> = {},
): Promise<FileCache<V>> {
  return isWeb ? web.openCache(options) : native.openCache(options);
}

/**
 * {@link openCache} without waiting, so that `getSync` works from the first line on.
 *
 * @example
 * export const cache = openCacheSync();
 */
export function openCacheSync<V = JsonValue>(options: OpenCacheOptions<V> = {}): FileCache<V> {
  return isWeb ? web.openCacheSync(options) : native.openCacheSync(options);
}

/** The options of Expo's {@link openSettingsSync} that concern the file. */
export interface OpenSettingsSyncOptions extends PathOptions, SyncOpenOptions {}

/**
 * Opens a cache file and the settings in it without waiting, so that the first render has them.
 * Saves are asynchronous as usual.
 *
 * @example
 * export const settings = openSettingsSync({ schema });
 */
export function openSettingsSync<Schema extends StandardSchemaV1>(
  options: OpenSettingsSyncOptions & SchemaSettingsOptions<Schema>,
): FileSettingsOf<Schema>;
/** With no schema and a type that holds a Date, the compiler refuses to set that Date. */
export function openSettingsSync<T extends object>(
  options: OpenSettingsSyncOptions & OptionsWithDates<T>,
): FileSettings<WithoutDates<T>>;
/**
 * With no schema, nothing is validated. The type is that of `defaults`, unless it is given.
 *
 * @example
 * export const settings = openSettingsSync<Prefs>({ defaults });
 */
export function openSettingsSync<T extends object>(
  options: OpenSettingsSyncOptions & SettingsOptions<T> & { schema?: undefined },
): FileSettings<T>;
export function openSettingsSync(options: OpenSettingsSyncOptions & AnySettingsOptions): object {
  return isWeb ? web.openSettingsSync(options) : native.openSettingsSync(options);
}

/**
 * Opens the app's settings, cache and secrets without waiting, so that the first render has the settings.
 * Secrets need a `cipher`: `secureStoreCipher()` from `/expo/secure-store`.
 *
 * @example
 * export const store = openStoreSync({ settings: { defaults }, cipher: secureStoreCipher() });
 */
export function openStoreSync<
  T extends object = object,
  Schema extends MaybeSchema = undefined,
  V = JsonValue,
  Secret = JsonValue,
>(options: StoreOptions<T, Schema, V, Secret> = {}): Store<T, Schema, V, Secret> {
  return (isWeb ? web.openStoreSync : native.openStoreSync)(options as never) as never;
}

/**
 * {@link openStoreSync} as a promise, which also waits for an async `importFrom`.
 *
 * @example
 * const store = await openStore({ settings: { defaults: { theme: 'light' } } });
 */
export async function openStore<
  T extends object = object,
  Schema extends MaybeSchema = undefined,
  V = JsonValue,
  Secret = JsonValue,
>(options: StoreOptions<T, Schema, V, Secret> = {}): Promise<Store<T, Schema, V, Secret>> {
  return (isWeb ? web.openStore : native.openStore)(options as never) as never;
}
