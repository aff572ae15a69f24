/**
 * All of `/core`, and what Electron's main process needs: the file, its windows, `safeStorage`, and
 * the way over from electron-store.
 *
 * @module typed-cache-json/electron
 */

import * as electron from 'electron';
import { attempt } from '../node/errno.js';
import { refuseUnservedCalls } from './main/sync-calls.js';

export * from '../../core.js';
export type { ImportOptions } from '../node/electron-store/import.js';
export type { WithImport } from '../node/open-settings.js';
export type { OpenCacheOptions } from '../shared/options.js';
export { type SafeStorageOptions, safeStorageCipher } from './main/cipher.js';
export { openCache, openCacheSync } from './main/open.js';
export {
  importElectronStore,
  type OpenSettingsSyncOptions,
  openSettingsSync,
} from './main/open-settings.js';
export { type ElectronSettingsOptions, openStore, openStoreSync } from './main/open-store.js';
export { preloadPath } from './main/preload-path.js';
export { type ServeOptions, serveCache } from './main/serve.js';
export { serveStore } from './main/serve-store.js';

// At import, since a page may ask before the app has called anything here. A utility process has no
// `ipcMain`, and an app's tests may mock none.
attempt(() => refuseUnservedCalls(electron.ipcMain));
