import type { Unsubscribe } from '../../base/listeners.js';

/** What follows the cache file's name in the name of a commit in the making. */
export const TMP_SUFFIX = '.tmp';
/** The same for the backup. */
export const BACKUP_SUFFIX = '.bak';
/** The same for the journal. */
export const JOURNAL_SUFFIX = '.journal';
/** The same for the lock, where that is on the disk. */
export const LOCK_SUFFIX = '.lock';

/** What the backend needs to know about a file. */
export interface FileInfo {
  /** Its length in bytes. */
  readonly size: number;
  /**
   * A token that changes whenever the content does, and that a rename keeps. Leave it out where
   * nothing outside this JavaScript runtime writes the file, as on phones.
   */
  readonly version?: string | undefined;
}

/** A file's bytes, and its version from just before they were read. */
export interface FileBytes extends FileInfo {
  /** The file's content. */
  bytes: Uint8Array;
}

/** The right to change a cache file and its side files. */
export interface FileLock {
  /** Whether another writer has taken the lock over. The failed commit is then tried again. */
  isLost?(): boolean;
  /**
   * Whether another writer is waiting for the lock. Only a lock that can tell is kept within a
   * burst of a journal's writes.
   */
  isWanted?(): boolean;
  /** Gives the lock up. */
  release(): Promise<void>;
}

/**
 * Given a way to read a file, returns the files to replace, in order, each by path and content. A
 * file with no content may be deleted instead. `isFinal` is `true` if no other code of the app is
 * expected to run, and `false` if the files are written at once and the app may go on.
 */
export type ExitSave = (
  read: (path: string) => FileBytes | undefined,
  isFinal?: boolean,
) => [string, Uint8Array][];

/**
 * The port between {@link JsonFileCacheBackend} and a platform's files. Only a missing file may be
 * reported as missing: any other failure must reject, or a locked file would be taken for empty.
 * Methods that change files are given the lock they run under, if the platform has locks. Use one
 * object for one disk: caches take turns by its identity.
 */
export interface FileSystem {
  /** Whether `rename` replaces an existing file in one step. If not, it is never asked to. */
  readonly renameReplaces: boolean;
  /**
   * Whether a server that renders the page has none of these files. React and Vue then hydrate with
   * the defaults, as the server showed them.
   */
  readonly isClientOnly?: boolean;
  /** @internal Set if even an edit by hand replaces a file in one step, so that none is waited for. */
  readonly isNeverHalfWritten?: boolean;
  /** Describes a file, or returns `undefined` if there is none. */
  stat(path: string): Promise<FileInfo | undefined>;
  /** A file's bytes, or `undefined` if there is none. */
  read(path: string): Promise<Uint8Array | undefined>;
  /**
   * Creates or wholly replaces a file, creating its folders, as durably as the platform can.
   * `bytes` may be a view of a larger buffer, which is reused once the promise settles.
   */
  write(path: string, bytes: Uint8Array, lock?: FileLock): Promise<void>;
  /** Moves a file within its folder. */
  rename(from: string, to: string, lock?: FileLock): Promise<void>;
  /** Deletes a file. A missing one is no error. */
  remove(path: string, lock?: FileLock): Promise<void>;
  /** The names in a folder, or none if there is no such folder. */
  list(folder: string): Promise<string[]>;
  /**
   * For `journal`: adds bytes to an existing file that is `offset` bytes long, as durably as the
   * platform can. It rejects unless all of them were written there.
   */
  append?(path: string, bytes: Uint8Array, offset: number, lock?: FileLock): Promise<void>;
  /** For `openSettingsSync`: `stat` and `read` in one call that does not wait. */
  readSync?(path: string): FileBytes | undefined;
  /** `realPath` without waiting. It is needed with `readSync`, if there is a `realPath`. */
  realPathSync?(path: string): string;
  /** @internal Blocks the thread, so that the save at exit can wait for an editor. */
  sleepSync?: ((milliseconds: number) => void) | undefined;
  /** Makes `to` a hard link to `from` or a native copy, replacing it. Returns `false` if it cannot. */
  link?(from: string, to: string, lock?: FileLock): Promise<boolean>;
  /** Puts a folder's renames on the device. */
  syncFolder?(folder: string): Promise<void>;
  /** The one path that all paths to this file share. The file need not exist. */
  realPath?(path: string): Promise<string>;
  /**
   * Keeps other processes, threads or tabs from changing the file, or rejects with `LOCK_TIMEOUT`.
   * `attempt` counts how often this commit has lost the lock already.
   */
  lock?(path: string, timeoutMs: number, attempt: number): Promise<FileLock>;
  /** Calls back whenever the file may have changed. It must keep no process alive. */
  watch?(path: string, onChange: () => void): Unsubscribe;
  /** Calls `flush`, which never rejects, when the app goes to the background or is about to end. */
  onSuspend?(flush: () => Promise<void>): Unsubscribe;
  /** Whether the app is in the background, where timers may stop. No write is delayed then. */
  isSuspended?(): boolean;
  /** Runs `save` and writes its files synchronously, under the lock, if the process ends abruptly. */
  onExit?(path: string, save: ExitSave, onError: (error: unknown) => void): Unsubscribe;
  /**
   * The same, but only as the process ends of its own accord, and only if the save `isNeeded` by
   * then. It must not listen for signals. It is in place while the file is open for writing.
   */
  onNormalExit?(
    path: string,
    save: ExitSave,
    onError: (error: unknown) => void,
    isNeeded: () => boolean,
  ): Unsubscribe;
}
