/**
 * All of `/core`, and files through `@capacitor/filesystem`.
 *
 * @module typed-cache-json/capacitor
 */

import { Directory } from '@capacitor/filesystem';
import type { JsonValue } from '../../base/json.js';
import { type FileCache, openFileCache } from '../../open/open.js';
import { type CacheLocation, placeOf } from '../../open/place.js';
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
  const place = placeOf(options);
  const path = place.path ?? [FOLDERS[place.location], ...place.segments].join('/');
  return openFileCache(path, capacitorFileSystem, options);
}
