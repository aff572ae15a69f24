import { checkOption, checkOptions } from '../base/errors.js';

/**
 * Which of the platform's folders holds the file: the app's own lasting `support` folder, a
 * `temporary` one that the system may empty, or the user's `documents`.
 */
export type CacheLocation = 'support' | 'temporary' | 'documents';

/** Where the cache file is. */
export interface PathOptions {
  /** The file itself, in place of the other options here. */
  path?: string | undefined;
  /** Default `'support'`. */
  location?: CacheLocation | undefined;
  /** A folder inside the location, such as `'users/42'`. It may not lead out of it. */
  subdir?: string | undefined;
  /** `.json` is added to a name with no extension. Default `'cache.json'`. */
  fileName?: string | undefined;
}

/** A whole path, or the folder names and file name to put under a location. */
export type Place =
  { path: string } | { path?: undefined; location: CacheLocation; segments: string[] };

/** Checks the path options and fills in their defaults. */
export function placeOf(options: PathOptions = {}): Place {
  checkOptions(options);
  const { path, location = 'support', subdir = '', fileName = 'cache.json' } = options;
  if (path !== undefined) {
    checkOption(typeof path === 'string' && /^[^\0]+$/.test(path), 'path', 'the path of a file');
    return { path };
  }
  const locations = ['support', 'temporary', 'documents'];
  checkOption(locations.includes(location), 'location', `one of ${locations.join(', ')}`);
  checkOption(typeof subdir === 'string' && !/^[\\/]/.test(subdir), 'subdir', 'a relative path');
  const folders = subdir.split(/[\\/]/).filter((name) => name !== '' && name !== '.');
  for (const name of folders) checkFileName(name, 'Each folder in subdir');
  checkFileName(fileName, 'fileName');
  return {
    location,
    segments: [...folders, /.\.\w+$/.test(fileName) ? fileName : `${fileName}.json`],
  };
}

/** Throws `INVALID_OPTION` unless `name` names something inside a folder on every platform. */
export function checkFileName(name: unknown, option: string): asserts name is string {
  // Windows drops trailing dots and spaces, and takes a colon for a drive or a stream.
  const isPlain = typeof name === 'string' && !/[\\/:\0]|^[. ]*$/.test(name);
  checkOption(isPlain, option, 'a plain name: no slash or colon, and not only dots');
}
