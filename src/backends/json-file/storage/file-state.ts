import type { EntryInfo } from '../../backend.js';
import type { FileInfo } from './file-system.js';
import type { Journal } from './journal.js';
import type { Snapshot } from './snapshot.js';

/** What is known of the files. */
export interface FileState {
  /**
   * - `sound`: the snapshot is what the files hold.
   * - `lossy`: the same, but the file has something we could not read, so it is no fit backup.
   * - `unverified`: it is unread or damaged, or a save failed. A write must read it first.
   */
  status: 'sound' | 'lossy' | 'unverified';
  /** The cache file as last seen, if it was there. */
  file?: FileInfo | undefined;
  journal?: Journal | undefined;
  /** Set once the snapshot has matched a cache file, beside which `.bak` was like this. */
  backup?: BackupState | undefined;
}

/** What is known of `.bak`. */
export interface BackupState {
  info: FileInfo | undefined;
  /** Its entries that differ from the cache file's, once that is known. */
  older?: readonly EntryInfo[] | undefined;
}

/** A cache file in memory. Only `load` and `save` change its state. */
export interface CacheFile {
  readonly snapshot: Snapshot;
  state: FileState;
}

/** A file's size and version, without its bytes. */
export function infoOfFile(file: FileInfo | undefined): FileInfo | undefined {
  return file && { size: file.size, version: file.version };
}
