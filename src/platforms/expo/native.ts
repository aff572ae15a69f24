// What `/expo` is on Android and iOS. index.ts has the types and the comments.

import { Paths } from 'expo-file-system';
import { runAsync, runSync } from '../../base/steps.js';
import { type FileCache, openFileCache, openFileCacheSync } from '../../open/open.js';
import { type CacheLocation, type PathOptions, placeOf } from '../../open/place.js';
import { openFileSettings, type SyncOpenOptions } from '../../open/settings-sync.js';
import type { AnySettingsOptions } from '../../settings/settings.js';
import { openFileStore } from '../../store/file-store.js';
import { type AnyStoreOptions, pathsOf } from '../../store/options.js';
import type { OpenCacheOptions } from '../shared/options.js';
import { expoFileSystem } from './file-system.js';
import { toPath, toUri } from './uri.js';

export * from '../../core.js';
export { expoFileSystem };

/** Opens a cache file in one of the app's folders. */
export async function openCache<V>(options: OpenCacheOptions<V> = {}): Promise<FileCache<V>> {
  return openFileCache(fileOf(options), expoFileSystem, options);
}

/** The same without waiting. */
export function openCacheSync<V>(options: OpenCacheOptions<V> = {}): FileCache<V> {
  return openFileCacheSync(fileOf(options), expoFileSystem, options);
}

/** The same for settings. */
export function openSettingsSync(
  options: PathOptions & SyncOpenOptions & AnySettingsOptions,
): object {
  return openFileSettings(fileOf(options), expoFileSystem, options);
}

/** Opens a store there. */
export async function openStore(options: AnyStoreOptions = {}): Promise<object> {
  return runAsync(openFileStore(pathsOf(options, fileOf), options, { fileSystem: expoFileSystem }));
}

/** The same without waiting. */
export function openStoreSync(options: AnyStoreOptions = {}): object {
  return runSync(openFileStore(pathsOf(options, fileOf), options, { fileSystem: expoFileSystem }));
}

function fileOf(options: PathOptions): string {
  const place = placeOf(options);
  return toUri(place.path ?? [folderOf(place.location), ...place.segments].join('/'));
}

function folderOf(location: CacheLocation): string {
  // Expo has one lasting folder, for both `support` and `documents`.
  return toPath((location === 'temporary' ? Paths.cache : Paths.document).uri);
}
