import type { FileSystem } from '../../backends/json-file/port.js';
import { checkOption } from '../../base/errors.js';
import { ignore, type Logger, safeLogger } from '../../base/logger.js';
import type { Steps } from '../../base/steps.js';
import { type PathOptions, placeOf } from '../../open/place.js';
import { openFileStore } from '../../store/file-store.js';
import { type AnyStoreOptions, pathsOf } from '../../store/options.js';
import { browserFileSystem } from './file-system.js';
import { localStorageFileSystem } from './local-storage/file-system.js';

/** Where a page keeps its file. */
export interface BrowserFileOptions extends PathOptions {
  /**
   * The storage. `openCache` defaults to `browserFileSystem`, and the synchronous openers to
   * `localStorageFileSystem`. Each has files of its own.
   */
  fileSystem?: FileSystem | undefined;
}

/** Calls one of the shared openers on the file that the options name, by default in `usual`. */
export function openInPage<Options extends BrowserFileOptions & { logger?: Logger | undefined }, T>(
  open: (path: string, fileSystem: FileSystem, options: Options, ownNames: string[]) => T,
  usual: FileSystem,
  options: Options,
): T {
  const path = fileOf(options);
  const opened = open(path, storageOf(usual, options), options, ['fileSystem']);
  if (!options.fileSystem) warnOfNamesake(path, usual, safeLogger(options.logger)).catch(ignore);
  return opened;
}

/** The same for a store. */
export function* openStoreInPage(
  usual: FileSystem,
  options: AnyStoreOptions & Pick<BrowserFileOptions, 'fileSystem'>,
): Steps<object> {
  const paths = pathsOf(options, fileOf);
  const platform = { fileSystem: storageOf(usual, options), names: { store: ['fileSystem'] } };
  const store = yield* openFileStore(paths, options, platform);
  for (const path of options.fileSystem ? [] : paths) {
    warnOfNamesake(path, usual, safeLogger(options.logger)).catch(ignore);
  }
  return store;
}

function fileOf(options: PathOptions): string {
  const place = placeOf(options);
  return place.path ?? ['', place.location, ...place.segments].join('/');
}

function storageOf(usual: FileSystem, { fileSystem = usual }: BrowserFileOptions): FileSystem {
  checkOption(
    usual === browserFileSystem || fileSystem?.readSync,
    'fileSystem',
    'one with readSync, such as localStorageFileSystem. Else use openCache or openStore',
  );
  return fileSystem;
}

/**
 * An app that changes its opener would otherwise find its data gone, with no word of why. The data is
 * not moved, since a worker or another cache may be using that file.
 */
async function warnOfNamesake(path: string, used: FileSystem, log: Logger): Promise<void> {
  const storages = ['localStorage', 'the origin private file system'];
  const isLocal = used === localStorageFileSystem;
  if (!(await (isLocal ? browserFileSystem : localStorageFileSystem).stat(path))) return;
  const [here, there] = isLocal ? storages : storages.reverse();
  log(
    `${path} was opened in ${here}, so the file of that name in ${there} is not used. Move its data, or give one of the two another fileName.`,
  );
}
