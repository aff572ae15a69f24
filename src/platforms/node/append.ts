import fs from 'node:fs';
import { FileChangedError } from '../../backends/json-file/storage/commit.js';
import { writeError } from '../../backends/json-file/storage/disk.js';
import type { FileLock } from '../../backends/json-file/storage/file-system.js';
import { DataSync } from './data-sync.js';
import { openExisting, readAt, writeAll } from './descriptor.js';
import { Padding } from './padding.js';
import { isLineInTime } from './seal.js';

/** What follows a cache file's name in its journal's. */
export const JOURNAL_SUFFIX = '.journal';

/** Whether a path names a journal. */
export function isJournal(file: string): boolean {
  return file.endsWith(JOURNAL_SUFFIX);
}

/** So many lines under one lock make a run, for which padding pays. */
const LINES_BEFORE_PADDING = 16;

/** An existing file, open for appending. seal.ts says how it is fenced. */
export class Appender {
  private readonly file: string;
  private readonly route: string;
  private readonly descriptor: number;
  private readonly dataSync: DataSync;
  private inode: bigint | undefined;
  private padding: Padding | undefined;
  private linesBeforePadding: number;
  /** Whether the caller uses our `stat`. One with its own would take the padding for a change. */
  isDescribedByUs = false;

  /** `route` is the path by which the file is opened. */
  constructor(file: string, route = file) {
    this.file = file;
    this.route = route;
    this.descriptor = openExisting(route, 'append');
    this.dataSync = new DataSync(this.descriptor);
    // On Windows a route fences nothing, and APFS writes no byte in place.
    const canPad = process.platform === 'linux' && route !== file && isJournal(file);
    this.linesBeforePadding = canPad ? LINES_BEFORE_PADDING : Infinity;
  }

  /** Where the lines end, while padding follows them. */
  get sizeWithoutPadding(): number | undefined {
    return this.padding?.size;
  }

  /** Notes which file was opened, for `canTake`, and throws unless it is `size` bytes long. */
  expectSize(size: number): void {
    const stats = fs.fstatSync(this.descriptor, { bigint: true });
    this.inode = stats.ino;
    if (Number(stats.size) === size) return;
    throw new Error(`the journal has ${stats.size} bytes instead of ${size}`);
  }

  /**
   * Whether a line of this length can go at `offset`. If not, the file must be opened again: the lock
   * may have been lost, or a restore may have replaced the file.
   */
  canTake(offset: number, length: number): boolean {
    if (this.padding) return this.padding.size === offset && this.padding.fits(length);
    try {
      const stats = fs.statSync(this.route, { bigint: true });
      return stats.ino === this.inode && Number(stats.size) === offset;
    } catch {
      return false;
    }
  }

  /** Resolves if the bytes landed at `offset` and are synced, even if `lock` was lost meanwhile. */
  async append(bytes: Uint8Array, offset: number, lock?: FileLock): Promise<void> {
    const { padding } = this;
    try {
      const hasLanded = padding
        ? this.overwrite(padding, bytes, offset)
        : appendAt(this.descriptor, bytes, offset, lock);
      if (hasLanded) {
        if (--this.linesBeforePadding <= 0 && this.isDescribedByUs) this.pad(offset + bytes.length);
        return await this.dataSync.sync();
      }
    } catch (cause) {
      this.stopPadding();
      // The bytes may be there. Unlike other errors, this one is not retried after a lost lock,
      // which could apply an update twice.
      throw writeError(this.file.replace(/\.journal$/, ''), cause);
    }
    throw padding ? new FileChangedError() : new Error('another process changed the journal');
  }

  /** Cuts off any padding, and closes the file. */
  close(): void {
    this.padding?.trim();
    this.stopPadding();
    this.dataSync.close();
  }

  private overwrite(padding: Padding, line: Uint8Array, offset: number): boolean {
    if (padding.write(line)) return true;
    this.stopPadding();
    return isLineInTime(this.descriptor, offset, line.length);
  }

  /** Padding only saves time, so the write does not fail with it, as on a disk that is nearly full. */
  private pad(size: number): void {
    try {
      this.padding ??= new Padding(this.route, this.descriptor, size);
      this.padding.replenish();
    } catch {
      this.padding?.trim();
      this.stopPadding();
    }
  }

  private stopPadding(): void {
    this.padding?.close();
    this.padding = undefined;
    this.linesBeforePadding = Infinity;
  }
}

/** Appends bytes, and returns whether they landed at `offset`, which is before any seal. */
function appendAt(
  descriptor: number,
  bytes: Uint8Array,
  offset: number,
  lock: FileLock | undefined,
): boolean {
  writeAll(descriptor, bytes);
  const { size, nlink } = fs.fstatSync(descriptor);
  // An older release takes a lock over without a seal, after which the journal may have been deleted.
  if (size === offset + bytes.length) return nlink > 0 || !lock?.isLost?.();
  // A seal came before the bytes, or after them.
  return readAt(descriptor, offset, bytes.length).equals(bytes);
}
