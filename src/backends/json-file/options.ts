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
  /**
   * Restore a damaged file from its backup. If `false`, damage is `FILE_CORRUPT`. Default `true`.
   *
   * `clear` still resets such a file, on a cache that is open or that `createTypedCache` made.
   */
  enableRecovery?: boolean | undefined;
  /**
   * Resolve writes at once and commit them within this time. For frequent writes to a large file;
   * a crash loses what was not yet committed.
   *
   * - While the app is in the background, each write's save starts at once.
   * - Node saves at SIGHUP, SIGINT, SIGTERM, SIGQUIT, SIGUSR2, SIGALRM, SIGXCPU and SIGBREAK. That
   *   needs listeners, so while writes are delayed, Ctrl-C waits for blocking work such as a
   *   `spawnSync`.
   * - A removal takes the lock, and removes what is there at that moment. An eviction or a purge
   *   removes only the entries that this process had seen.
   * - An `update`, a change to settings or a fetched value keeps the lock until the save, which
   *   comes within 500 ms. It rejects if it cannot get the lock and a sound file.
   * - If the process blocks until its lock is taken over, updates run again on what the other
   *   saved, and a fetched value gives way. So an updater must not read a variable that changes
   *   once its call has resolved. Of settings that were removed, only the fields that the other
   *   changed stay, or none after a migration or under encryption.
   * - An update that cannot run again is saved at once: an async one, one through encryption or
   *   your own decorator, and one from a window.
   */
  writeDelay?: Duration | undefined;
  /**
   * Append each write to a journal beside the file, so that its cost does not grow with the file.
   * It is as durable. Other programs see it once the file is next rewritten. Default `false`.
   *
   * It is also rewritten when the journal would outgrow half of the file or 256 KiB, whichever is
   * more, by a write that would take over a quarter of that room, and by any write of a cache
   * without this option. If that checkpoint fails, the writes are safe in the journal: `flush`
   * rejects, and `close` only logs it. `maxBytes` does not count the journal. With `writeDelay`,
   * the delayed save is one line. On phones and in Tauri, only the line crosses to the native side.
   */
  journal?: boolean | undefined;
  /**
   * Follow changes made by other processes and by editors. Default `false`.
   *
   * A file that does not parse may be half written, so it must first be still for half a second. A
   * symlink that is pointed elsewhere is followed within a second, and delayed writes are saved on
   * top of its new target. A journal stays with the old target, unless that very file was moved. If
   * the new one was already open under another path, the two caches share it as processes do.
   */
  watch?: boolean | undefined;
  /**
   * How long a write waits for another process before `LOCK_TIMEOUT`. Default `'10s'`.
   *
   * A holder that sees a waiter leaves it the lock for up to 0.7 s, which is enough unless the
   * waiter blocks its thread for longer. With the journal, the lock is kept between writes that
   * come within 5 ms. The 0.7 s for which a holder may be silent double whenever its commit loses
   * the lock. A save at exit gets 5 s, and a disk that keeps whole seconds, such as FAT, adds 2 s.
   */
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
