/**
 * All of `/core`, and files through `@capacitor/filesystem`.
 *
 * @module typed-cache-json/capacitor
 */

import { Directory } from '@capacitor/filesystem';
import type { JsonValue } from '../../base/json.js';
import { runAsync } from '../../base/steps.js';
import { type FileCache, openFileCache } from '../../open/open.js';
import { type CacheLocation, type PathOptions, placeOf } from '../../open/place.js';
import { openFileStore } from '../../store/file-store.js';
import { pathsOf } from '../../store/options.js';
import type { MaybeSchema, Store, StoreOptions } from '../../store/types.js';
import type { OpenCacheOptions } from '../shared/options.js';
import { capacitorFileSystem } from './file-system.js';

export * from '../../core.js';
export { capacitorFileSystem, type OpenCacheOptions };

const FOLDERS: Record<CacheLocation, Directory> = {
  support: Directory.Library,
  temporary: Directory.Cache,
  // Documents on iOS. On Android, `Documents` is shared by all apps and `Data` is `Library`.
  documents: Directory.External,
};

/**
 * Opens a cache file in one of the app's folders. A `path` starts with a `Directory`, as in
 * `LIBRARY/notes/cache.json`.
 *
 * @example
 * const cache = await openCache({ location: 'temporary' });
 */
export async function openCache<V = JsonValue>(
  options: OpenCacheOptions<V> = {},
): Promise<FileCache<V>> {
  return openFileCache(fileOf(options), capacitorFileSystem, options);
}

/**
 * Opens the app's settings, cache and secrets in one of its folders. Secrets need a `cipher`.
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
  const platform = { fileSystem: capacitorFileSystem };
  return runAsync(openFileStore(pathsOf(options, fileOf), options as never, platform)) as never;
}

function fileOf(options: PathOptions): string {
  const place = placeOf(options);
  return place.path ?? [FOLDERS[place.location], ...place.segments].join('/');
}
