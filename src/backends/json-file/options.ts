import { type Duration, toMilliseconds } from '../../base/duration.js';
import { checkOption, checkTypes } from '../../base/errors.js';
import { type Logger, safeLogger } from '../../base/logger.js';
import { warnOfUnknownOptions } from '../../base/options.js';
import type { SaveMethod } from './disk/save.js';
import { cacheFormat, type FileFormat } from './format/file-format.js';
import type { FileSystem } from './port.js';

/** How a cache file is read and written. */
export interface FileOptions {
  /** Pass `plainJson` for a file of settings that people can edit. By default a file holds any entries. */
  format?: FileFormat | undefined;
  /** Restore a damaged file from its backup. If `false`, damage is `FILE_CORRUPT`. Default `true`. */
  enableRecovery?: boolean | undefined;
  /**
   * Resolve writes at once and commit them within this time. For frequent writes to a large file;
   * a crash loses what was not yet committed.
   */
  writeDelay?: Duration | undefined;
  /**
   * Append each write to a journal beside the file, so that its cost does not grow with the file.
   * It is as durable. Other programs see it once the file is next rewritten. Default `false`.
   */
  journal?: boolean | undefined;
  /** Follow changes made by other processes and by editors. Default `false`. */
  watch?: boolean | undefined;
  /** How long a write waits for another process before `LOCK_TIMEOUT`. Default `'10s'`. */
  lockTimeout?: Duration | undefined;
  /**
   * Change no file, not even to repair or tidy it, and refuse writes with `ACCESS_DENIED`. For a
   * second runtime on a phone, such as a widget's. Default `false`.
   */
  readOnly?: boolean | undefined;
}

/** The names in {@link FileOptions}. */
export const FILE_OPTIONS = [
  'format',
  'enableRecovery',
  'writeDelay',
  'journal',
  'watch',
  'lockTimeout',
  'readOnly',
] as const;

/** Options of {@link JsonFileCacheBackend}. */
export interface JsonFileCacheBackendOptions extends FileOptions {
  /** The cache file. */
  path: string;
  /** The platform's files, such as `nodeFileSystem`. */
  fileSystem: FileSystem;
  /** Told of recoveries and background failures. Default `console.warn`. */
  logger?: Logger | undefined;
  /** The time, in epoch milliseconds, for naming the copy of a damaged file. Default `Date.now`. */
  clock?: (() => number) | undefined;
}

/** The backend's options, checked and with their defaults. */
export interface FileConfig {
  path: string;
  fs: FileSystem;
  format: FileFormat;
  enableRecovery: boolean;
  writeDelay: number | undefined;
  journal: boolean;
  /** @internal How its writes are saved. Declared, it would bring the engine's types along. */
  saveMethod: SaveMethod;
  watch: boolean;
  lockTimeout: number;
  readOnly: boolean;
  log: Logger;
  clock: () => number;
}

/** Checks the backend's options and fills in the defaults. */
export function configure(options: JsonFileCacheBackendOptions): FileConfig {
  const {
    path,
    fileSystem: fs,
    format = cacheFormat,
    enableRecovery = true,
    watch = false,
    readOnly = false,
  } = options;
  checkOption(typeof path === 'string' && path !== '', 'path', 'a non-empty string');
  checkOption(typeof fs?.write === 'function', 'fileSystem', 'a FileSystem');
  checkOption(
    typeof format?.render === 'function',
    'format',
    'the imported plainJson, or left out',
  );
  checkOption(
    !options.journal || format.canHaveJournal,
    'journal',
    'off with plainJson, whose file must show every change',
  );
  checkTypes(options, 'boolean', 'enableRecovery', 'journal', 'watch', 'readOnly');
  checkTypes(options, 'function', 'logger', 'clock');
  warnOfUnknownOptions(
    options,
    [...FILE_OPTIONS, 'path', 'fileSystem', 'logger', 'clock'],
    options.logger,
  );
  const wait = (duration: Duration, name: string): number => {
    const milliseconds = toMilliseconds(duration, name);
    checkOption(milliseconds >= 0, name, 'zero or more');
    return milliseconds;
  };
  // A reader follows a journal without this, which would have it make checkpoints.
  const journal = options.journal === true && !readOnly && typeof fs.append === 'function';
  return {
    path,
    fs,
    format,
    enableRecovery,
    journal,
    saveMethod: journal ? 'append' : 'commit',
    watch,
    writeDelay: wait(options.writeDelay ?? 0, 'writeDelay') || undefined,
    lockTimeout: wait(options.lockTimeout ?? '10s', 'lockTimeout'),
    readOnly,
    log: safeLogger(options.logger),
    clock: options.clock ?? Date.now,
  };
}
