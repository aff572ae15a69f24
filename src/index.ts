/**
 * All of `/core`, and files on Node, Bun and Deno.
 *
 * @module typed-cache-json
 */

export * from './core.js';
export { aesGcmCipher } from './platforms/node/cipher.js';
export { type DiagnosticsOptions, diagnosticsInstrumenter } from './platforms/node/diagnostics.js';
export {
  type ImportOptions,
  importElectronStore,
} from './platforms/node/electron-store/import.js';
export { nodeFileSystem } from './platforms/node/file-system.js';
export { type OpenCacheOptions, openCache, openCacheSync } from './platforms/node/open.js';
export {
  type OpenSettingsSyncOptions,
  openSettingsSync,
  type WithImport,
} from './platforms/node/open-settings.js';
export {
  type NodeSettingsOptions,
  type NodeStorePlace,
  openStore,
  openStoreSync,
} from './platforms/node/open-store.js';
export { type NodePathOptions, resolveCachePath } from './platforms/node/paths.js';
