// The journal stays open between appends, and an open descriptor passes the lock's fence. So a
// takeover appends a seal, and an append counts only if its bytes landed where they were expected,
// which is before any seal.

import fs from 'node:fs';
import { JOURNAL_SEAL } from '../../backends/json-file/format/journal-seal.js';
import { writeError } from '../../backends/json-file/storage/disk.js';
import type { FileLock } from '../../backends/json-file/storage/file-system.js';
import { attempt, hasCode } from './errno.js';

/** What follows a cache file's name in its journal's. */
export const JOURNAL_SUFFIX = '.journal';

/** A trip to the thread pool can take as long as a sync that is quicker than this. */
const QUICK_SYNC_MS = 1;
/** How long quick syncs in a row may keep the event loop from turning. */
const LONGEST_RUN_MS = 8;

/** An existing file, open for appending. */
export class Appender {
  private readonly file: string;
  private readonly route: string;
  private readonly descriptor: number;
  private inode: bigint | undefined;
  private syncing = 0;
  private isClosed = false;
  /** While the device is quick: until when syncs may block the thread. */
  private blockUntil = 0;

  /** `route` is the path by which the file is opened. */
  constructor(file: string, route = file) {
    this.file = file;
    this.route = route;
    this.descriptor = openExisting(route);
  }

  /** Notes which file was opened, for `isCurrent`, and throws unless it is `size` bytes long. */
  expectSize(size: number): void {
    const stats = fs.fstatSync(this.descriptor, { bigint: true });
    this.inode = stats.ino;
    if (Number(stats.size) === size) return;
    throw new Error(`the journal has ${stats.size} bytes instead of ${size}`);
  }

  /**
   * Whether the route still leads to the open file, and that is `size` bytes long. The lock may have
   * been lost, or a restore may have replaced the file.
   */
  isCurrent(size: number): boolean {
    try {
      const stats = fs.statSync(this.route, { bigint: true });
      return stats.ino === this.inode && Number(stats.size) === size;
    } catch {
      return false;
    }
  }

  /** Resolves if the bytes landed at `offset` and are synced, even if `lock` was lost meanwhile. */
  async append(bytes: Uint8Array, offset: number, lock?: FileLock): Promise<void> {
    const { descriptor } = this;
    try {
      writeAll(descriptor, bytes);
      if (hasLanded(descriptor, bytes, offset, lock)) return await this.sync();
    } catch (cause) {
      // The bytes may be there. Unlike other errors, this one is not retried after a lost lock,
      // which could apply an update twice.
      throw writeError(this.file.replace(/\.journal$/, ''), cause);
    }
    throw new Error('another process changed the journal');
  }

  private async sync(): Promise<void> {
    const start = now();
    const isBlocking = start < this.blockUntil;
    if (isBlocking) fs.fdatasyncSync(this.descriptor);
    else await this.syncInPool();
    const end = now();
    if (end - start > QUICK_SYNC_MS) this.blockUntil = 0;
    else if (!isBlocking) this.blockUntil = end + LONGEST_RUN_MS;
  }

  private async syncInPool(): Promise<void> {
    this.syncing++;
    try {
      await new Promise<void>((resolve, reject) => {
        fs.fdatasync(this.descriptor, (error) => (error ? reject(error) : resolve()));
      });
    } finally {
      this.syncing--;
      if (this.isClosed) this.close();
    }
  }

  /** Closes the file once no sync is running, which could otherwise reach a reused descriptor. */
  close(): void {
    this.isClosed = true;
    if (this.syncing === 0) attempt(() => fs.closeSync(this.descriptor));
  }
}

/** Appends the seal to a journal, if there is one. */
export function sealJournal(journal: string): void {
  let descriptor: number;
  try {
    descriptor = openExisting(journal);
  } catch (error) {
    // Nobody can have a folder or a symlink open as their journal.
    if (hasCode(error, 'ENOENT', 'EISDIR', 'ELOOP')) return;
    throw error;
  }
  try {
    writeAll(descriptor, Buffer.from(JOURNAL_SEAL));
  } finally {
    fs.closeSync(descriptor);
  }
}

/** Unlike `performance.now`, this clock runs on under an app's fake timers. */
function now(): number {
  return process.uptime() * 1000;
}

function openExisting(file: string): number {
  const { O_APPEND, O_RDWR, O_NOFOLLOW = 0 } = fs.constants;
  return fs.openSync(file, O_APPEND | O_RDWR | O_NOFOLLOW);
}

function writeAll(descriptor: number, bytes: Uint8Array): void {
  for (let done = 0; done < bytes.length; ) {
    const count = fs.writeSync(descriptor, bytes, done, bytes.length - done);
    if (count === 0) throw new Error(`only ${done} of ${bytes.length} bytes were written`);
    done += count;
  }
}

function hasLanded(
  descriptor: number,
  bytes: Uint8Array,
  offset: number,
  lock: FileLock | undefined,
): boolean {
  const { size, nlink } = fs.fstatSync(descriptor);
  // An older release takes a lock over without a seal, after which the journal may have been deleted.
  if (size === offset + bytes.length) return nlink > 0 || !lock?.isLost?.();
  // A seal came before the bytes, or after them.
  const found = Buffer.alloc(bytes.length);
  const count = fs.readSync(descriptor, found, 0, found.length, offset);
  return count === bytes.length && found.equals(bytes);
}
