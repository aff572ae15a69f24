import path from 'node:path';
import { app } from 'electron';
import { CacheError, checkOption, messageOf } from '../../base/errors.js';
import type { JsonValue } from '../../base/json.js';
import { safeLogger } from '../../base/logger.js';
import { type FileCache, openFileCache } from '../../open/open.js';
import { type CacheLocation, placeOf } from '../../open/place.js';
import { nodeFileSystem } from '../node/file-system.js';
import type { OpenCacheOptions } from '../shared/options.js';
import { finishBeforeQuit } from './quit.js';

/**
 * Opens a cache file in the main process, by default `cache.json` in `userData`. Writes that are
 * under way or delayed are finished before the app quits. It can be called before `ready`.
 *
 * @example
 * const cache = await openCache();
 * serveCache(cache, window.webContents);
 */
export async function openCache<V = JsonValue>(
  options: OpenCacheOptions<V> = {},
): Promise<FileCache<V>> {
  const place = placeOf(options);
  const file = place.path ?? path.join(folderOf(place.location), ...place.segments);
  const { decorators = [], writeDelay, logger } = options;
  checkOption(Array.isArray(decorators), 'decorators', 'an array of functions');
  return openFileCache(path.resolve(file), nodeFileSystem, {
    ...options,
    decorators: [finishBeforeQuit(Boolean(writeDelay), safeLogger(logger)), ...decorators],
  });
}

/** The app's own folder in a location. */
export function folderOf(location: CacheLocation): string {
  try {
    if (location === 'support') return app.getPath('userData');
    // The name may be an npm one, such as `@acme/notes`.
    const name = app.getName().replace(/[\\/:*?"<>|]|[. ]$/g, '_');
    if (location === 'documents') return path.join(app.getPath('documents'), name);
    // On Linux all users share one temporary folder.
    const user = process.platform === 'linux' ? `-${process.getuid?.()}` : '';
    return path.join(app.getPath('temp'), name + user);
  } catch (cause) {
    const message = `Could not find the ${location} folder (${messageOf(cause)}). Pass a path.`;
    throw new CacheError('READ_FAILED', message, { cause });
  }
}
