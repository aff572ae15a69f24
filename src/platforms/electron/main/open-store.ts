import type { JsonValue } from '../../../base/json.js';
import { safeLogger } from '../../../base/logger.js';
import { runAsync, runSync, type Steps } from '../../../base/steps.js';
import { openFileStore } from '../../../store/file-store.js';
import { type AnyStoreOptions, pathsOf } from '../../../store/options.js';
import type { MaybeSchema, Store, StoreOptions } from '../../../store/types.js';
import type { ImportOptions } from '../../node/electron-store/import.js';
import { importerOf } from '../../node/file-settings.js';
import { nodeFileSystem } from '../../node/file-system.js';
import { safeStorageCipherWhenReady } from './cipher.js';
import { fileOf, savingBeforeQuit } from './open.js';
import { withDefaultPath } from './open-settings.js';

/** What a store's settings take in Electron, besides the options of every platform. */
export interface ElectronSettingsOptions {
  /**
   * Bring in electron-store's file, once. Its values show from the start. `true` takes `config.json`
   * in `userData`, which is also the default `path`.
   */
  importElectronStore?: boolean | Partial<ImportOptions> | undefined;
}

/**
 * Opens the app's settings, cache and secrets in the main process, by default in `userData`. It reads
 * only the settings, and can be called before `ready`. Secrets are encrypted with `safeStorage`, so
 * their calls wait for `ready`: a top-level `await` of one hangs the app. Writes are finished before
 * the app quits.
 *
 * @example
 * export const store = openStoreSync({ settings: { defaults: { theme: 'light' } } });
 * serveStore(store, window.webContents);
 */
export function openStoreSync<
  T extends object = object,
  Schema extends MaybeSchema = undefined,
  V = JsonValue,
  Secret = JsonValue,
>(
  options: StoreOptions<T, Schema, V, Secret, ElectronSettingsOptions> = {},
): Store<T, Schema, V, Secret> {
  return runSync(open(options as never)) as never;
}

/**
 * {@link openStoreSync} as a promise, which also waits for an async `importFrom`.
 *
 * @example
 * const store = await openStore({ settings: { defaults: { theme: 'light' } } });
 */
export async function openStore<
  T extends object = object,
  Schema extends MaybeSchema = undefined,
  V = JsonValue,
  Secret = JsonValue,
>(
  options: StoreOptions<T, Schema, V, Secret, ElectronSettingsOptions> = {},
): Promise<Store<T, Schema, V, Secret>> {
  return runAsync(open(options as never)) as never;
}

function open(options: AnyStoreOptions & { settings?: ElectronSettingsOptions }): Steps<object> {
  const paths = pathsOf(options, fileOf);
  const old = options.settings?.importElectronStore ?? false;
  return openFileStore(paths, options, {
    fileSystem: nodeFileSystem,
    names: { settings: ['importElectronStore'] },
    defaultCipher: () => safeStorageCipherWhenReady(safeLogger(options.logger)),
    adapt: savingBeforeQuit,
    importOwn: old === false ? undefined : importerOf(withDefaultPath(old === true ? {} : old)),
  });
}
