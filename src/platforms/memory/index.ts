/**
 * All of `/core`, and every platform's openers on files in memory. In a test, one line of `vi.mock` or
 * `jest.mock` puts it in the place of a platform's entry point. The files last as long as the module.
 *
 * @module typed-cache-json/memory
 */

import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Cipher } from '../../backends/decorators/encryption.js';
import { checkOptions } from '../../base/errors.js';
import type { JsonValue } from '../../base/json.js';
import type { Unsubscribe } from '../../base/listeners.js';
import { ignore } from '../../base/logger.js';
import { runAsync, runSync, type Steps } from '../../base/steps.js';
import { type FileCache, openFileCache, openFileCacheSync } from '../../open/open.js';
import { type PathOptions, placeOf } from '../../open/place.js';
import {
  type FileSettings,
  type FileSettingsOf,
  openFileSettings,
  type SyncOpenOptions,
} from '../../open/settings-sync.js';
import type { AnySettingsOptions } from '../../settings/settings.js';
import type { SchemaSettingsOptions, SettingsOptions } from '../../settings/types.js';
import { openFileStore } from '../../store/file-store.js';
import { type AnyStoreOptions, pathsOf } from '../../store/options.js';
import type { MaybeSchema, Store, StoreOptions } from '../../store/types.js';
import type { OpenCacheOptions } from '../shared/options.js';
import { memoryFileSystem } from './file-system.js';

export * from '../../core.js';
export type { OpenCacheOptions };

/** The options of other platforms' openers. They are taken, so that an app's own call runs here. */
const OTHERS = ['appName', 'name', 'fileSystem'];
const OTHERS_OF_SETTINGS = ['importElectronStore'];

/** Nothing leaves the process, so there is nothing to hide. */
const IN_THE_CLEAR: Cipher = { encrypt: (text) => text, decrypt: (text) => text };

/**
 * Opens a store in memory. Its secrets work with no keychain, whatever `cipher` is given.
 *
 * @example
 * const store = await openStore({ settings: { defaults: { theme: 'light' } } });
 */
export async function openStore<
  T extends object = object,
  Schema extends MaybeSchema = undefined,
  V = JsonValue,
  Secret = JsonValue,
>(options: StoreOptions<T, Schema, V, Secret> = {}): Promise<Store<T, Schema, V, Secret>> {
  return runAsync(open(options as never)) as never;
}

/**
 * {@link openStore} without waiting.
 *
 * @example
 * vi.mock('typed-cache-json/electron', () => import('typed-cache-json/memory'));
 */
export function openStoreSync<
  T extends object = object,
  Schema extends MaybeSchema = undefined,
  V = JsonValue,
  Secret = JsonValue,
>(options: StoreOptions<T, Schema, V, Secret> = {}): Store<T, Schema, V, Secret> {
  return runSync(open(options as never)) as never;
}

/** Opens a cache file in memory. */
export async function openCache<V = JsonValue>(
  options: OpenCacheOptions<V> = {},
): Promise<FileCache<V>> {
  return openFileCache(fileOf(options), memoryFileSystem, options, OTHERS);
}

/** {@link openCache} without waiting. */
export function openCacheSync<V = JsonValue>(options: OpenCacheOptions<V> = {}): FileCache<V> {
  return openFileCacheSync(fileOf(options), memoryFileSystem, options, OTHERS);
}

/** Opens a cache file in memory, and the settings in it. */
export function openSettingsSync<Schema extends StandardSchemaV1>(
  options: PathOptions & SyncOpenOptions & SchemaSettingsOptions<Schema>,
): FileSettingsOf<Schema>;
/** With no schema, nothing is validated. The type is that of `defaults`, unless it is given. */
export function openSettingsSync<T extends object>(
  options: PathOptions & SyncOpenOptions & SettingsOptions<T> & { schema?: undefined },
): FileSettings<T>;
export function openSettingsSync(
  options: PathOptions & SyncOpenOptions & AnySettingsOptions,
): object {
  return openFileSettings(fileOf(options), memoryFileSystem, options, [
    ...OTHERS,
    ...OTHERS_OF_SETTINGS,
  ]);
}

/** Takes the place of Node's `aesGcmCipher` in a mocked module. It hides nothing. */
export function aesGcmCipher(): Cipher {
  return IN_THE_CLEAR;
}

/** Takes the place of Electron's `safeStorageCipher` in a mocked module. It hides nothing. */
export function safeStorageCipher(): Cipher {
  return IN_THE_CLEAR;
}

/** Takes the place of Electron's `serveStore` in a mocked module. A test has no window to serve. */
export function serveStore(): Unsubscribe {
  return ignore;
}

function open(options: AnyStoreOptions & { appName?: string }): Steps<object> {
  checkOptions(options);
  const paths = pathsOf(options, (place) => fileOf({ ...place, appName: options.appName }));
  return openFileStore(
    paths,
    { ...options, cipher: IN_THE_CLEAR },
    {
      fileSystem: memoryFileSystem,
      names: { store: OTHERS, settings: OTHERS_OF_SETTINGS },
      isHeadless: true,
    },
  );
}

function fileOf(options: PathOptions & { appName?: string | undefined }): string {
  const place = placeOf(options);
  return place.path ?? ['', options.appName ?? 'app', place.location, ...place.segments].join('/');
}
