/**
 * All of `/core`, and files in the origin private file system.
 *
 * @module typed-cache-json/browser
 */

import type { JsonValue } from '../../base/json.js';
import { type FileCache, openFileCache } from '../../open/open.js';
import { placeOf } from '../../open/place.js';
import type { OpenCacheOptions } from '../shared/options.js';
import { browserFileSystem } from './file-system.js';

export * from '../../core.js';
export { browserFileSystem, type OpenCacheOptions };

/**
 * Opens a cache file that all tabs and workers of this origin share.
 *
 * @example
 * const cache = await openCache({ watch: true });
 */
export async function openCache<V = JsonValue>(
  options: OpenCacheOptions<V> = {},
): Promise<FileCache<V>> {
  const place = placeOf(options);
  const path = place.path ?? ['', place.location, ...place.segments].join('/');
  return openFileCache(path, browserFileSystem, options);
}
