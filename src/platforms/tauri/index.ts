/**
 * All of `/core`, and files through `@tauri-apps/plugin-fs`.
 *
 * @module typed-cache-json/tauri
 */

import { appCacheDir, appDataDir, basename, documentDir, join } from '@tauri-apps/api/path';
import type { JsonValue } from '../../base/json.js';
import { type FileCache, openFileCache } from '../../open/open.js';
import { type CacheLocation, placeOf } from '../../open/place.js';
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
  const place = placeOf(options);
  const path = place.path ?? (await join(await FOLDERS[place.location](), ...place.segments));
  return openFileCache(path, tauriFileSystem, options);
}
