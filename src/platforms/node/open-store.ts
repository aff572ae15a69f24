import { checkOption } from '../../base/errors.js';
import type { JsonValue } from '../../base/json.js';
import { runAsync, runSync, type Steps } from '../../base/steps.js';
import { openFileStore } from '../../store/file-store.js';
import { type AnyStoreOptions, pathsOf } from '../../store/options.js';
import type { MaybeSchema, Store, StoreOptions } from '../../store/types.js';
import type { ImportOptions } from './electron-store/import.js';
import { importerOf } from './file-settings.js';
import { nodeFileSystem } from './file-system.js';
import { cachePathOf } from './paths.js';

/** Where a store is on Node: in the platform's folder for `appName`, or in `directory`. */
export type NodeStorePlace =
  | {
      /** The name of the app's folder. */
      appName: string;
    }
  | {
      /** It is not needed beside `directory`. */
      appName?: string | undefined;
      /** The folder itself. */
      directory: string;
    };

/** What a store's settings take on Node, besides the options of every platform. */
export interface NodeSettingsOptions {
  /** Bring in the file of electron-store or conf, once. Its values show from the start. */
  importElectronStore?: ImportOptions | undefined;
}

/**
 * Opens an app's settings, cache and secrets. Secrets need a `cipher`, such as `aesGcmCipher(key)`.
 *
 * @example
 * const store = await openStore({ appName: 'notes', settings: { defaults: { theme: 'light' } } });
 */
export async function openStore<
  T extends object = object,
  Schema extends MaybeSchema = undefined,
  V = JsonValue,
  Secret = JsonValue,
>(
  options: NodeStorePlace & StoreOptions<T, Schema, V, Secret, NodeSettingsOptions>,
): Promise<Store<T, Schema, V, Secret>> {
  return runAsync(open(options as never)) as never;
}

/**
 * {@link openStore} without waiting. It reads only the settings.
 *
 * @example
 * export const store = openStoreSync({ appName: 'notes', settings: { defaults: { theme: 'light' } } });
 */
export function openStoreSync<
  T extends object = object,
  Schema extends MaybeSchema = undefined,
  V = JsonValue,
  Secret = JsonValue,
>(
  options: NodeStorePlace & StoreOptions<T, Schema, V, Secret, NodeSettingsOptions>,
): Store<T, Schema, V, Secret> {
  return runSync(open(options as never)) as never;
}

function open(
  options: AnyStoreOptions & { appName?: string; settings?: NodeSettingsOptions },
): Steps<object> {
  checkOption(
    (options?.appName ?? options?.directory) !== undefined,
    'appName or directory',
    'given',
  );
  const paths = pathsOf(options, (place) => cachePathOf({ ...place, appName: options.appName }));
  return openFileStore(paths, options, {
    fileSystem: nodeFileSystem,
    names: { store: ['appName'], settings: ['importElectronStore'] },
    importOwn: importerOf(options.settings?.importElectronStore),
    isHeadless: true,
  });
}
