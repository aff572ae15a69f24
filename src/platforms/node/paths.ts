import path from 'node:path';
import envPaths from 'env-paths';
import { CacheError, checkOption, messageOf } from '../../base/errors.js';
import { warnOfUnknownOptions } from '../../base/options.js';
import { type OpenOptions, openOptionNames } from '../../open/open.js';
import { checkFileName, type PathOptions, placeOf } from '../../open/place.js';
import { documentsFolder } from './documents.js';

/** Where the cache file is on Node: `path`, or a place in the folder of `appName`. */
export interface NodePathOptions extends PathOptions {
  /** The name of the app's folder. Needed unless `path` is given. */
  appName?: string | undefined;
}

/**
 * The absolute path that `openCache` uses for these options. It creates nothing.
 *
 * @example
 * resolveCachePath({ appName: 'notes' }); // on Linux: ~/.local/share/notes/cache.json
 */
export function resolveCachePath(options: NodePathOptions): string {
  const file = cachePathOf(options);
  const { logger } = options as OpenOptions;
  warnOfUnknownOptions(options, [...openOptionNames(), 'appName'], logger);
  return file;
}

/** `resolveCachePath` for a caller that has further options, and checks their names itself. */
export function cachePathOf(options: NodePathOptions): string {
  const place = placeOf(options);
  if (place.path !== undefined) return path.resolve(place.path);
  const appName = options?.appName;
  checkOption(appName !== undefined, 'appName or path', 'given');
  checkFileName(appName, 'appName');
  try {
    const { data, temp } = envPaths(appName, { suffix: '' });
    if (place.location === 'documents') {
      return path.resolve(documentsFolder(), appName, ...place.segments);
    }
    return path.resolve(place.location === 'support' ? data : temp, ...place.segments);
  } catch (cause) {
    const message = `Could not find the ${place.location} folder (${messageOf(cause)}). Pass a path.`;
    throw new CacheError('READ_FAILED', message, { cause });
  }
}
