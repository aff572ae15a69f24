import { FILE_OPTIONS } from '../backends/json-file/options.js';
import { checkOption, checkOptions, checkTypes } from '../base/errors.js';
import { refuseUnknownOptions } from '../base/options.js';
import { CACHE_OPTIONS } from '../cache/options.js';
import { type PathOptions, placeOf } from '../open/place.js';
import { type AnySettingsOptions, SETTINGS_OPTIONS } from '../settings/settings.js';
import type { SettingsFileOptions, StoreOptions, StorePlace } from './types.js';

/** A store's options without their types. */
export interface AnyStoreOptions
  extends Omit<StoreOptions<object, undefined, unknown, unknown>, 'settings'> {
  settings?: (AnySettingsOptions & SettingsFileOptions) | undefined;
}

/** Something for each of a store's three files. */
export type PerFile<T> = [settings: T, cache: T, secrets: T];

/** The names of the options that a platform adds: to the store's, and to its settings'. */
export interface OwnNames {
  store?: readonly string[];
  settings?: readonly string[];
}

/** How long a fetch may take, unless the app says otherwise. */
export const FETCH_TIMEOUT = '1m';

const FILE_NAMES: PerFile<string> = ['settings.json', 'cache.json', 'secrets.json'];

/** The names in `SettingsPartOptions`. */
export function settingsPartNames(): string[] {
  return SETTINGS_OPTIONS.filter((name) => name !== 'key');
}

/** Throws `INVALID_OPTION` for an option that the store or one of its parts does not have. */
export function checkStoreOptions(options: AnyStoreOptions, own: OwnNames = {}): void {
  const storeNames = ['directory', 'location', 'subdir', 'logger', 'cipher'];
  const parts = ['settings', 'cache', 'secrets'];
  refuseUnknownOptions(options, [...storeNames, ...parts, ...(own.store ?? [])]);
  checkTypes(options, 'function', 'logger');

  const fileNames = FILE_OPTIONS.filter((name) => name !== 'format');
  const cacheNames = [
    ...fileNames,
    ...CACHE_OPTIONS.filter((name) => name !== 'logger'),
    'purgeOnOpen',
  ];
  const settingsNames = [
    ...settingsPartNames(),
    ...fileNames.filter((name) => name !== 'journal'),
    ...['clock', 'instrumenter'],
    ...(own.settings ?? []),
  ];
  checkPart(options.settings, 'settings', settingsNames);
  checkPart(options.cache, 'cache', cacheNames);
  checkPart(options.secrets, 'secrets', [...cacheNames, 'oldCiphers', 'allowPlaintext']);
}

/** Throws `INVALID_OPTION` unless a part's options are left out, or have only the `known` names. */
export function checkPart(options: unknown, part: string, known: readonly string[]): void {
  if (options === undefined) return;
  checkOption(typeof options === 'object' && options !== null, part, 'an object of options');
  refuseUnknownOptions(options, known, part);
}

/** Where each file is, as a released opener would be told. */
export function placesOf(options: StorePlace): PerFile<PathOptions> {
  checkOptions(options);
  const { directory, location, subdir } = options;
  const isFolder = directory === undefined || (typeof directory === 'string' && directory !== '');
  checkOption(isFolder, 'directory', 'the path of a folder');
  return FILE_NAMES.map((fileName): PathOptions => {
    const inLocation = { location, subdir, fileName };
    if (directory === undefined) return inLocation;
    const { segments } = placeOf(inLocation) as { segments: string[] };
    return { path: [directory.replace(/\/+$/, ''), ...segments].join('/') };
  }) as PerFile<PathOptions>;
}

/** The path of each file, by a platform's rule for one. */
export function pathsOf(
  options: StorePlace,
  fileOf: (place: PathOptions) => string,
): PerFile<string> {
  return placesOf(options).map(fileOf) as PerFile<string>;
}

/** `options` over `defaults`. One that is `undefined` counts as left out. */
export function withDefaults<T extends object>(defaults: T, options: Partial<T> = {}): T {
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  return { ...defaults, ...Object.fromEntries(given) };
}
