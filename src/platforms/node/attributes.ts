import fs from 'node:fs';
import type { FileInfo } from '../../backends/json-file/storage/file-system.js';
import { attempt } from './errno.js';

/** Windows, and Linux before 6.13, date files by a clock that ticks up to 16 ms apart. */
const TICK_MS = 20;
/** FAT keeps times to two seconds. */
const COARSEST_TICK_MS = 2000;

/** Gives a new file the mode and owner of the cache file, or mode 0600 if there is none yet. */
export function copyAccess(target: string, cacheFile: fs.Stats | undefined): void {
  // Snap and FAT refuse these, and the save must still go through.
  if (cacheFile && process.getuid) {
    // Only root can give a file away. Keeping at least the group keeps the old owner's access.
    const { uid, gid } = cacheFile;
    if (!attempt(() => fs.chownSync(target, uid, gid)))
      attempt(() => fs.chownSync(target, -1, gid));
  }
  attempt(() => fs.chmodSync(target, cacheFile ? cacheFile.mode & 0o7777 : 0o600));
}

/**
 * Dates a new file later than the cache file. Inode numbers are reused and the kernel's clock is
 * coarse, so two quick commits of one size could otherwise look alike to another process.
 */
export function stampAfter(target: string, cacheFile: fs.Stats | undefined): void {
  const previous = cacheFile?.mtimeMs ?? 0;
  attempt(() => {
    for (const step of [1, COARSEST_TICK_MS]) {
      const seconds = Math.max(Date.now(), previous + step) / 1000;
      fs.utimesSync(target, seconds, seconds);
      if (fs.statSync(target).mtimeMs > previous) return;
    }
  });
}

/**
 * How long to wait before reading a file that another program has only just saved. A second save of
 * the same size within that tick of the clock would otherwise go unnoticed.
 */
export function restOfTick(file: string): number {
  const { mtimeMs, ctimeMs } = fs.statSync(file);
  const age = Date.now() - mtimeMs;
  // The two differ on our own files, which `stampAfter` has dated.
  return mtimeMs === ctimeMs && Math.abs(age) < TICK_MS ? TICK_MS - age : 0;
}

/** Synchronous, like the lock: a commit asks four times, and a trip to the thread pool costs more. */
export function describeFile(file: string): FileInfo | undefined {
  const stats = fs.statSync(file, { bigint: true, throwIfNoEntry: false });
  // Reading a pipe or a device might never end.
  if (stats && !stats.isFile()) throw new Error(`${file} is not a regular file`);
  return stats && { size: Number(stats.size), version: `${stats.ino}:${stats.mtimeNs}` };
}

/** The cache file's attributes, or `undefined` if there is none. */
export function attributesOf(cacheFile: string): fs.Stats | undefined {
  return fs.statSync(cacheFile, { throwIfNoEntry: false });
}
