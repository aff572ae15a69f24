// What `/expo` is on the web. index.ts has the types and the comments.

import { runAsync, runSync } from '../../base/steps.js';
import { type FileCache, openFileCache, openFileCacheSync } from '../../open/open.js';
import type { PathOptions } from '../../open/place.js';
import { openFileSettings, type SyncOpenOptions } from '../../open/settings-sync.js';
import type { AnySettingsOptions } from '../../settings/settings.js';
import type { AnyStoreOptions } from '../../store/options.js';
import { localStorageFileSystem } from '../browser/local-storage/file-system.js';
import { openInPage, openStoreInPage } from '../browser/open.js';
import type { OpenCacheOptions } from '../shared/options.js';

export * from '../../core.js';
export { localStorageFileSystem as expoFileSystem };

/** Opens a cache file in `localStorage`, where the synchronous openers find it too. */
export async function openCache<V>(options: OpenCacheOptions<V> = {}): Promise<FileCache<V>> {
  return openInPage(openFileCache<V>, localStorageFileSystem, options);
}

/** The same without waiting. */
export function openCacheSync<V>(options: OpenCacheOptions<V> = {}): FileCache<V> {
  return openInPage(openFileCacheSync<V>, localStorageFileSystem, options);
}

/** The same for settings. */
export function openSettingsSync(
  options: PathOptions & SyncOpenOptions & AnySettingsOptions,
): object {
  return openInPage(openFileSettings, localStorageFileSystem, options);
}

/** Opens a store there. */
export async function openStore(options: AnyStoreOptions = {}): Promise<object> {
  return runAsync(openStoreInPage(localStorageFileSystem, options));
}

/** The same without waiting. */
export function openStoreSync(options: AnyStoreOptions = {}): object {
  return runSync(openStoreInPage(localStorageFileSystem, options));
}
