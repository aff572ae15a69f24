/**
 * All of `/core`, and files through `expo-file-system`, for Expo and React Native.
 *
 * @module typed-cache-json/expo
 */

import { Paths } from 'expo-file-system';
import type { JsonValue } from '../../base/json.js';
import { type FileCache, openFileCache } from '../../open/open.js';
import { type CacheLocation, placeOf } from '../../open/place.js';
import type { OpenCacheOptions } from '../shared/options.js';
import { expoFileSystem } from './file-system.js';
import { toPath, toUri } from './uri.js';

export * from '../../core.js';
export { expoFileSystem, type OpenCacheOptions };

/**
 * Opens a cache file in one of the app's folders. The cache's `path` is a `file:` URI.
 *
 * @example
 * const cache = await openCache({ location: 'temporary' });
 */
export async function openCache<V = JsonValue>(
  options: OpenCacheOptions<V> = {},
): Promise<FileCache<V>> {
  const place = placeOf(options);
  const path = toUri(place.path ?? [folderOf(place.location), ...place.segments].join('/'));
  return openFileCache(path, expoFileSystem, options);
}

function folderOf(location: CacheLocation): string {
  // Expo has one lasting folder, for both `support` and `documents`.
  return toPath((location === 'temporary' ? Paths.cache : Paths.document).uri);
}
