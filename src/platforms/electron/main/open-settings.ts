import path from 'node:path';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { CacheError, checkOptions } from '../../../base/errors.js';
import { safeLogger } from '../../../base/logger.js';
import type { PathOptions } from '../../../open/place.js';
import type { FileSettings, FileSettingsOf, SyncOpenOptions } from '../../../open/settings-sync.js';
import type { ImportSource } from '../../../settings/import-once.js';
import type { AnySettingsOptions } from '../../../settings/settings.js';
import type {
  ImportResult,
  OptionsWithDates,
  SchemaSettingsOptions,
  Settings,
  SettingsOptions,
  WithoutDates,
} from '../../../settings/types.js';
import {
  type ImportOptions,
  importElectronStore as importFile,
} from '../../node/electron-store/import.js';
import { openNodeSettings } from '../../node/file-settings.js';
import type { WithImport } from '../../node/open-settings.js';
import { fileOf, folderOf, savingBeforeQuit } from './open.js';

/** The options of Electron's {@link openSettingsSync} that concern the file. */
export interface OpenSettingsSyncOptions extends PathOptions, SyncOpenOptions {
  /**
   * Bring in electron-store's file, once. Its values show from the start. `true` takes `config.json`
   * in `userData`, which is also the default `path`.
   */
  importElectronStore?: boolean | Partial<ImportOptions> | undefined;
}

/**
 * Opens a cache file and the settings in it without waiting, by default `cache.json` in `userData`.
 * It can be called before `ready`. Saves are asynchronous, and are finished before the app quits.
 *
 * @example
 * export const settings = openSettingsSync({ schema, importElectronStore: true });
 * serveCache(settings.cache, window.webContents);
 */
export function openSettingsSync<Schema extends StandardSchemaV1>(
  options: OpenSettingsSyncOptions & SchemaSettingsOptions<Schema>,
): FileSettingsOf<Schema> & WithImport;
/** With no schema and a type that holds a Date, the compiler refuses to set that Date. */
export function openSettingsSync<T extends object>(
  options: OpenSettingsSyncOptions & OptionsWithDates<T>,
): FileSettings<WithoutDates<T>> & WithImport;
/**
 * With no schema, nothing is validated. The type is that of `defaults`, unless it is given.
 *
 * @example
 * export const settings = openSettingsSync<Prefs>({ defaults });
 */
export function openSettingsSync<T extends object>(
  options: OpenSettingsSyncOptions & SettingsOptions<T> & { schema?: undefined },
): FileSettings<T> & WithImport;
export function openSettingsSync(options: OpenSettingsSyncOptions & AnySettingsOptions): object {
  const file = fileOf(options);
  const { importElectronStore: old = false } = options;
  const importElectronStore = old === false ? undefined : withDefaultPath(old === true ? {} : old);
  const all = { ...savingBeforeQuit(options), importElectronStore };
  return openNodeSettings(
    file,
    all,
    [],
    old === true ? guardDefaultImport(file, options) : undefined,
  );
}

/** By the path of a `config.json`, the cache file that first asked for it with a bare `true`. */
const importers = new Map<string, string>();

/** A store with a name of its own had a file of that name too, so `true` may be a slip. */
function guardDefaultImport(
  file: string,
  { path: whole, fileName, subdir, logger }: OpenSettingsSyncOptions,
): (source: ImportSource) => ImportSource {
  return (source) => {
    if (!importers.has(source.name)) importers.set(source.name, file);
    if ((whole ?? fileName ?? subdir) === undefined) return source;
    const advice = 'Name the old file with importElectronStore: { path }.';
    return {
      ...source,
      read(isKnown) {
        const found = source.read(isKnown);
        if (!found?.values) return found;
        const first = importers.get(source.name);
        if (first !== file) {
          const message = `${source.name} belongs to ${first}, and was not imported into ${file} too. ${advice}`;
          throw new CacheError('INVALID_OPTION', message);
        }
        safeLogger(logger)(
          `${file} imports ${source.name}, the file of electron-store's unnamed store. ${advice}`,
        );
        return found;
      },
    };
  };
}

/**
 * Brings electron-store's file into settings, once, and leaves the file as it is. `path` defaults to
 * `config.json` in `userData`.
 *
 * @example
 * const { skipped } = await importElectronStore(settings);
 */
export async function importElectronStore<T, Input = T>(
  settings: Settings<T, Input>,
  options: Partial<ImportOptions> = {},
): Promise<ImportResult> {
  return importFile(settings, withDefaultPath(options));
}

/** The options of an import, with `config.json` in `userData` if they name no file. */
export function withDefaultPath(options: Partial<ImportOptions>): ImportOptions {
  checkOptions(options);
  return { ...options, path: options.path ?? path.join(folderOf('support'), 'config.json') };
}
