/**
 * All of `/core`, and files through `@tauri-apps/plugin-fs`.
 *
 * @module typed-cache-json/tauri
 */

import { appCacheDir, appDataDir, basename, documentDir, join } from '@tauri-apps/api/path';
import type { JsonValue } from '../../base/json.js';
import { runAsync } from '../../base/steps.js';
import { type FileCache, openFileCache } from '../../open/open.js';
import { type CacheLocation, type PathOptions, placeOf } from '../../open/place.js';
import { openFileStore } from '../../store/file-store.js';
import { type PerFile, placesOf } from '../../store/options.js';
import type { MaybeSchema, Store, StoreOptions } from '../../store/types.js';
import type { OpenCacheOptions } from '../shared/options.js';
import { tauriFileSystem } from './file-system.js';

export * from '../../core.js';
export { type OpenCacheOptions, tauriFileSystem };

const FOLDERS: Record<CacheLocation, () => Promise<string>> = {
  support: appDataDir,
  temporary: appCacheDir,
  // Other apps save there too. The app's own folders are named by its identifier.
  documents: async () => join(await documentDir(), await basename(await appDataDir())),
};

/**
 * Opens a cache file that all of the app's windows share. A `path` is absolute.
 *
 * @example
 * const cache = await openCache({ watch: true });
 */
export async function openCache<V = JsonValue>(
  options: OpenCacheOptions<V> = {},
): Promise<FileCache<V>> {
  return openFileCache(await fileOf(options), tauriFileSystem, options);
}

/**
 * Opens the settings, cache and secrets that all of the app's windows share. Secrets need a `cipher`.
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
  const paths = (await Promise.all(placesOf(options).map(fileOf))) as PerFile<string>;
  return runAsync(openFileStore(paths, options as never, { fileSystem: tauriFileSystem })) as never;
}

async function fileOf(options: PathOptions): Promise<string> {
  const place = placeOf(options);
  return place.path ?? join(await FOLDERS[place.location](), ...place.segments);
}
