import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { FileSettings, FileSettingsOf, SyncOpenOptions } from '../../open/settings-sync.js';
import type { AnySettingsOptions } from '../../settings/settings.js';
import type {
  ImportResult,
  OptionsWithDates,
  SchemaSettingsOptions,
  SettingsOptions,
  WithoutDates,
} from '../../settings/types.js';
import type { ImportOptions } from './electron-store/import.js';
import { openNodeSettings } from './file-settings.js';
import { cachePathOf, type NodePathOptions } from './paths.js';

/** The options of Node's {@link openSettingsSync} that concern the file. */
export interface OpenSettingsSyncOptions extends NodePathOptions, SyncOpenOptions {
  /** Bring in the file of electron-store or conf, once. Its values show from the start. */
  importElectronStore?: ImportOptions | undefined;
}

/** What the option `importElectronStore` adds to settings. */
export interface WithImport {
  /**
   * How the import ended, if one was asked for. It rejects if the old file could not be used, which
   * is also logged: the app starts without those values, and the next start tries again.
   */
  readonly imported: Promise<ImportResult> | undefined;
}

/**
 * Opens a cache file and the settings in it, without waiting. Saves are asynchronous as usual.
 *
 * @example
 * export const settings = openSettingsSync({ appName: 'notes', schema });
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
 * export const settings = openSettingsSync<Prefs>({ appName: 'notes', defaults });
 */
export function openSettingsSync<T extends object>(
  options: OpenSettingsSyncOptions & SettingsOptions<T> & { schema?: undefined },
): FileSettings<T> & WithImport;
export function openSettingsSync(options: OpenSettingsSyncOptions & AnySettingsOptions): object {
  return openNodeSettings(cachePathOf(options), options, ['appName']);
}
