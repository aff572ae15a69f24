import type { FileProblems } from '../../../base/problems.js';
import type { EntryInfo } from '../../backend.js';
import type { JournalPosition } from '../format/content.js';
import type { FileInfo } from '../port.js';
import type { WorkingCopy } from './working-copy.js';

/** What is known of the files. */
export interface FileState {
  /**
   * - `sound`: the memory is what the files hold.
   * - `lossy`: the same, but the file has something we could not read, so it is no fit backup.
   * - `unverified`: it is unread or damaged, or a save failed. A write must read it first.
   */
  status: 'sound' | 'lossy' | 'unverified';
  /** The cache file as last seen, if it was there. */
  file?: FileInfo | undefined;
  journal?: Journal | undefined;
  /** Set once the memory has matched a cache file, beside which `.bak` was like this. */
  backup?: BackupState | undefined;
}

/** What is remembered of the journal on disk. */
export interface Journal {
  /**
   * - `open`: it takes more lines.
   * - `closed`: it needs a checkpoint.
   * - `spent`: it needs only deleting.
   */
  status: 'open' | 'closed' | 'spent';
  size: number;
  /** Whether it ends in a write that was cut short. */
  isTorn?: boolean | undefined;
  /** As it was read. Appends do not keep it up to date. */
  version?: string | undefined;
  /** Its last line, if any could be read. */
  last: JournalPosition | undefined;
  /** For each key that it changes, the fingerprint of the cache file's entry. */
  bases: Map<string, number | null>;
}

/** What is known of `.bak`. */
export interface BackupState {
  info: FileInfo | undefined;
  /** Its entries that differ from the cache file's, once that is known. */
  older?: readonly EntryInfo[] | undefined;
}

/** A cache file in memory. Only `load` and `save` change its state. */
export interface CacheFile {
  readonly memory: WorkingCopy;
  state: FileState;
  /** What is wrong with the file. A copy for the save at exit has none. */
  readonly problems?: FileProblems;
}

/** A file's size and version, without its bytes. */
export function infoOfFile(file: FileInfo | undefined): FileInfo | undefined {
  return file && { size: file.size, version: file.version };
}
