import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { StoredEntry } from '../backends/backend.js';
import type { FileSystem } from '../backends/json-file/port.js';
import { CacheError, checkOption } from '../base/errors.js';
import type { JsonValue } from '../base/json.js';
import { ignore } from '../base/logger.js';
import { pickOptions } from '../base/options.js';
import type { TypedCache } from '../cache/typed-cache.js';
import type { SettingsEntry } from '../settings/entry.js';
import {
  type AnySettingsOptions,
  createEntry,
  finishOpeningSync,
  SETTINGS_OPTIONS,
} from '../settings/settings.js';
import type { Settings } from '../settings/types.js';
import { createFileCache, type OpenOptions, purgeIfAsked } from './open.js';

/** What every platform's `openSettingsSync` takes, besides where the file is and the settings. */
export interface SyncOpenOptions extends OpenOptions<JsonValue> {
  /** Keep the settings in this namespace, as to serve a window no more of the file than that. */
  namespace?: string | readonly string[] | undefined;
}

/** Settings that have opened their own file. `close` closes that too. */
export interface FileSettings<T, Input = T> extends Settings<T, Input> {
  /** The cache, or the `namespace` of it, that holds the settings: for other data, and for windows. */
  readonly cache: TypedCache;
  /** Where the file is. */
  readonly path: string;
}

/** The {@link FileSettings} that a schema describes. */
export type FileSettingsOf<Schema extends StandardSchemaV1> = FileSettings<
  StandardSchemaV1.InferOutput<Schema>,
  StandardSchemaV1.InferInput<Schema>
>;

/**
 * The part of `openSettingsSync` that is the same on every platform. `ownNames` are a platform's
 * options, and `extend` returns its members of the result.
 */
export function openFileSettings(
  path: string,
  fileSystem: FileSystem,
  options: SyncOpenOptions & AnySettingsOptions,
  ownNames: readonly string[] = [],
  extend?: (entry: SettingsEntry, found: StoredEntry | undefined) => object,
): object {
  const names = [...ownNames, 'namespace', ...SETTINGS_OPTIONS];
  const root = createFileCache(path, fileSystem, options, names).cache;
  try {
    const { direct } = root.view().core.config;
    direct.probe?.();
    if (!direct.readSync) {
      const message =
        'openSettingsSync cannot read through an async cipher, or a decorator of your own that may change entries. Use openCache and openSettings.';
      throw new CacheError('INVALID_OPTION', message);
    }
    const segments = [options.namespace ?? []].flat();
    const areNames = segments.every((segment) => typeof segment === 'string');
    checkOption(areNames, 'namespace', 'a name, or an array of names');
    const cache = root.namespace(...segments);
    const entry = createEntry(cache.view(), pickOptions(options, SETTINGS_OPTIONS));
    const [found] = direct.readSync([entry.fullKey]);
    void entry.start(found);
    void purgeIfAsked(root, options);
    const settings = finishOpeningSync(entry, found, options, root);
    return Object.assign(settings, { cache, path }, extend?.(entry, found));
  } catch (error) {
    root.close().catch(ignore);
    throw error;
  }
}
