import { CacheError } from '../../base/errors.js';
import { ignore } from '../../base/logger.js';
import { type Disk, readFile, replaceFile, writeFile } from './disk.js';
import { examine } from './inspect.js';
import type { FileContent } from './parse.js';

const KEPT_ORIGINALS = 3;

/** A side file that can stand in for a damaged cache file. */
export interface Spare {
  path: string;
  bytes: Uint8Array;
  content: FileContent;
}

/**
 * The best readable side file. One that cannot be read at all rejects: it may be the only good
 * copy. If the cache file is `missing`, a whole `.tmp` was about to take its place.
 */
export async function findSpare(disk: Disk, missing: boolean): Promise<Spare | undefined> {
  for (const path of missing ? [disk.tmp, disk.bak] : [disk.bak, disk.tmp]) {
    const file = await readFile(disk.fs, path);
    const content = file && examine(file, path).content;
    if (content) return { path, bytes: file.bytes, content };
  }
  return undefined;
}

/** The error for damage that `enableRecovery: false` leaves alone. */
export function unrecovered(damage: CacheError): CacheError {
  if (damage.code !== 'FILE_CORRUPT') return damage;
  const message = `${damage.message} Mend or delete it, or set enableRecovery.`;
  return new CacheError(damage.code, message, { path: damage.path, cause: damage.cause });
}

/** The path for a copy of the cache file made at this time. */
export function originalPath(disk: Disk, time: number): string {
  return `${disk.file}.corrupt-${time}`;
}

/** Saves bytes that a rewrite would lose, durably, and answers where. The newest three stay. */
export async function keepOriginal(disk: Disk, bytes: Uint8Array, now: number): Promise<string> {
  const { fs, folder, lock } = disk;
  const [newest, ...older] = (await sideFiles(disk, /^\.corrupt-\d+$/))
    .map((suffix) => Number(suffix.slice('.corrupt-'.length)))
    .sort((a, b) => b - a);
  if (newest !== undefined) {
    // Opening the same file again must not push other originals out.
    const kept = await fs.read(originalPath(disk, newest)).catch(ignore);
    if (kept?.length === bytes.length && kept.every((byte, index) => byte === bytes[index])) {
      return originalPath(disk, newest);
    }
  }
  // The clock may stand still or go back, and the newest must still sort last.
  const path = originalPath(disk, Math.max(Math.floor(now), (newest ?? 0) + 1));
  await writeFile(disk, path, bytes);
  await fs.syncFolder?.(folder);
  for (const time of older.slice(KEPT_ORIGINALS - 2)) {
    await fs.remove(originalPath(disk, time), lock).catch(ignore);
  }
  return path;
}

/** Moves an unreadable backup out of the next commit's way: it may be the easier one to mend. */
export async function keepDamagedBackup(disk: Disk): Promise<void> {
  if (await disk.fs.stat(disk.bak)) await replaceFile(disk, disk.bak, `${disk.bak}.damaged`);
}

/** What follows the cache file's name in each file beside it, where it matches `pattern`. */
export async function sideFiles({ fs, folder, name }: Disk, pattern: RegExp): Promise<string[]> {
  return (await fs.list(folder))
    .filter((other) => other.startsWith(name))
    .map((other) => other.slice(name.length))
    .filter((suffix) => pattern.test(suffix));
}
