/**
 * All of `/core`, and what Electron's main process needs: the file, its windows, `safeStorage`, and
 * the way over from electron-store.
 *
 * @module typed-cache-json/electron
 */

import path from 'node:path';
import { checkOptions } from '../../base/errors.js';
import type { Settings } from '../../settings/types.js';
import {
  type ImportOptions,
  type ImportResult,
  importElectronStore as importFile,
} from '../node/electron-store.js';
import { folderOf } from './open.js';

export * from '../../core.js';
export type { ImportOptions, ImportResult } from '../node/electron-store.js';
export type { OpenCacheOptions } from '../shared/options.js';
export { type SafeStorageOptions, safeStorageCipher } from './cipher.js';
export { openCache } from './open.js';
export { preloadPath } from './preload-path.js';
export { type ServeOptions, serveCache } from './serve.js';

/**
 * Brings electron-store's file into settings, once, and leaves the file as it is. `path` defaults to
 * `config.json` in `userData`.
 *
 * @example
 * const { skipped } = await importElectronStore(settings);
 */
export async function importElectronStore<T>(
  settings: Settings<T>,
  options: Partial<ImportOptions> = {},
): Promise<ImportResult> {
  checkOptions(options);
  const file = options.path ?? path.join(folderOf('support'), 'config.json');
  return importFile(settings, { ...options, path: file });
}
