import { CacheError } from '../../../base/errors.js';
import { ignore } from '../../../base/logger.js';
import type { FileContent } from '../format/parse.js';
import { type Disk, readFile, replaceFile, sideFiles, writeFile } from './disk.js';
import { type Damaged, examine } from './inspect.js';

const KEPT_ORIGINALS = 3;

/** A side file that can stand in for a damaged cache file. */
export interface Spare {
  path: string;
  bytes: Uint8Array;
  content: FileContent;
}

/**
 * The best readable side file. One that cannot be read at all rejects: it may be the only good
 * copy. If the cache file is missing, a whole `.tmp` was about to take its place.
 */
export async function findSpare(disk: Disk, { file, damage }: Damaged): Promise<Spare | undefined> {
  for (const path of file ? [disk.bak, disk.tmp] : [disk.tmp, disk.bak]) {
    const spare = await readFile(disk.fs, path);
    const content = spare && examine(spare, path).content;
    if (content) return { path, bytes: spare.bytes, content };
    // Only a backup of ours shows that other JSON at this path is not some other program's.
    if (damage.code === 'NOT_A_CACHE_FILE') throw damage;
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
