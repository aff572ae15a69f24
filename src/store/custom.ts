// The store of `/core`, for a platform that the package has no entry point for.

import type { FileSystem } from '../backends/json-file/port.js';
import { checkOption, checkOptions } from '../base/errors.js';
import type { JsonValue } from '../base/json.js';
import { runAsync, runSync, type Steps } from '../base/steps.js';
import { openFileStore } from './file-store.js';
import { type AnyStoreOptions, pathsOf } from './options.js';
import type { MaybeSchema, Store, StoreOptions } from './types.js';

/** A folder on a {@link FileSystem} of your own. */
export interface CustomStorePlace {
  /** The folder, as `fileSystem` names it. */
  directory: string;
  /** For `openStoreSync`, it must have `readSync`. */
  fileSystem: FileSystem;
}

/**
 * Opens an app's settings, cache and secrets on your own file system.
 *
 * @example
 * const store = await openStore({ directory: '/data', fileSystem, settings: { defaults } });
 */
export async function openStore<
  T extends object = object,
  Schema extends MaybeSchema = undefined,
  V = JsonValue,
  Secret = JsonValue,
>(
  options: CustomStorePlace & StoreOptions<T, Schema, V, Secret>,
): Promise<Store<T, Schema, V, Secret>> {
  return runAsync(open(options as never)) as never;
}

/**
 * {@link openStore} without waiting.
 *
 * @example
 * export const store = openStoreSync({ directory: '/data', fileSystem, settings: { defaults } });
 */
export function openStoreSync<
  T extends object = object,
  Schema extends MaybeSchema = undefined,
  V = JsonValue,
  Secret = JsonValue,
>(options: CustomStorePlace & StoreOptions<T, Schema, V, Secret>): Store<T, Schema, V, Secret> {
  // Tauri and Capacitor pass this opener on with the rest of `/core`, and have no such files.
  const canRead = typeof options?.fileSystem?.readSync === 'function';
  checkOption(canRead, 'fileSystem', 'one with readSync. On Tauri and Capacitor, use openStore');
  return runSync(open(options as never)) as never;
}

function open(options: CustomStorePlace & AnyStoreOptions): Steps<object> {
  checkOptions(options);
  const { directory, fileSystem } = options;
  checkOption(directory !== undefined, 'directory', 'given');
  const paths = pathsOf(options, ({ path }) => path as string);
  return openFileStore(paths, options, { fileSystem, names: { store: ['fileSystem'] } });
}
