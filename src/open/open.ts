import { JsonFileCacheBackend } from '../backends/json-file/backend.js';
import { FILE_OPTIONS, type FileOptions } from '../backends/json-file/options.js';
import type { FileSystem } from '../backends/json-file/port.js';
import { checkTypes, messageOf } from '../base/errors.js';
import type { JsonValue } from '../base/json.js';
import { ignore, safeLogger } from '../base/logger.js';
import { pickOptions, warnOfUnknownOptions } from '../base/options.js';
import { CACHE_OPTIONS, type CacheOptions } from '../cache/options.js';
import { createTypedCache, type TypedCache } from '../cache/typed-cache.js';
import { describeFile } from './beside-file.js';

/** What every platform's `openCache` takes, besides where the file is. */
export interface OpenOptions<V = JsonValue> extends CacheOptions<V>, FileOptions {
  /** Remove expired entries while opening. Default `false`. */
  purgeOnOpen?: boolean | undefined;
}

/** A cache on a file. */
export interface FileCache<V = JsonValue> extends TypedCache<V> {
  /** Where the file is. */
  readonly path: string;
}

/** The names of the options that every platform's `openCache` takes. */
export function openOptionNames(): string[] {
  return [
    'path',
    'location',
    'subdir',
    'fileName',
    'purgeOnOpen',
    ...FILE_OPTIONS,
    ...CACHE_OPTIONS,
  ];
}

/** The part of `openCache` that is the same on every platform. `ownNames` are a platform's options. */
export async function openFileCache<V>(
  path: string,
  fileSystem: FileSystem,
  options: OpenOptions<V>,
  ownNames: readonly string[] = [],
): Promise<FileCache<V>> {
  const { cache, backend } = createFileCache(path, fileSystem, options, ownNames);
  try {
    await backend.reload();
  } catch (error) {
    await cache.close().catch(ignore);
    throw error;
  }
  await purgeIfAsked(cache, options);
  return cache;
}

/** The same for `openCacheSync`. A repair or a purge follows in the background. */
export function openFileCacheSync<V>(
  path: string,
  fileSystem: FileSystem,
  options: OpenOptions<V>,
  ownNames: readonly string[] = [],
): FileCache<V> {
  const { cache, backend } = createFileCache(path, fileSystem, options, ownNames);
  try {
    backend.readSync([]);
  } catch (error) {
    cache.close().catch(ignore);
    throw error;
  }
  void purgeIfAsked(cache, options);
  return cache;
}

/** Checks the options and sets a cache up on a file, which it does not read yet. */
export function createFileCache<V>(
  path: string,
  fileSystem: FileSystem,
  options: OpenOptions<V>,
  ownNames: readonly string[],
): { cache: FileCache<V>; backend: JsonFileCacheBackend } {
  checkTypes(options, 'boolean', 'purgeOnOpen');
  const backend = new JsonFileCacheBackend({
    ...pickOptions(options, [...FILE_OPTIONS, 'logger', 'clock']),
    path,
    fileSystem,
  });
  const cache = createTypedCache({ ...pickOptions(options, CACHE_OPTIONS), backend });
  warnOfUnknownOptions(options, [...openOptionNames(), ...ownNames], options.logger);
  describeFile(cache.view().core, fileSystem, path, options);
  return { cache: Object.assign(cache, { path }), backend };
}

/** Carries out `purgeOnOpen`. It never rejects. */
export async function purgeIfAsked<V>(
  cache: TypedCache<V>,
  options: OpenOptions<V>,
): Promise<void> {
  if (!options.purgeOnOpen || options.readOnly) return;
  // A full disk must not keep the app from starting: expired entries are never shown anyway.
  await cache.purgeExpired().catch((error: unknown) => {
    safeLogger(options.logger)(`Expired entries were not purged: ${messageOf(error)}`, error);
  });
}
