import { ifPossible, type Steps, wait } from '../../../base/steps.js';
import { sameBytes } from '../../../base/utf8.js';
import type { FileInfo } from '../port.js';
import {
  type Disk,
  readFile,
  removeFile,
  sameFile,
  statFile,
  syncFolder,
  writeFile,
} from './disk.js';
import { examine } from './inspect.js';

const KEPT_ORIGINALS = 3;

/** What follows the cache file's name in each file beside it, where it matches `pattern`. */
export function* sideFiles({ fs, folder, name }: Disk, pattern: RegExp): Steps<string[]> {
  return (yield* wait(() => fs.list(folder)))
    .filter((other) => other.startsWith(name))
    .map((other) => other.slice(name.length))
    .filter((suffix) => pattern.test(suffix));
}

/**
 * Saves bytes of the cache file or its journal that a rewrite would lose, durably, and returns
 * where. The newest three of each stay.
 */
export function* keepOriginal(
  disk: Disk,
  original: string,
  bytes: Uint8Array,
  now: number,
): Steps<string> {
  const pathAt = (time: number): string => `${original}.corrupt-${time}`;
  const pattern = original === disk.journal ? /^\.journal\.corrupt-\d+$/ : /^\.corrupt-\d+$/;
  const [newest, ...older] = (yield* sideFiles(disk, pattern))
    .map((name) => Number(name.split('-')[1]))
    .sort((a, b) => b - a);
  if (newest !== undefined) {
    // Opening the same file again must not push other originals out.
    const kept = (yield* ifPossible(readFile(disk.fs, pathAt(newest))))?.bytes;
    if (sameBytes(kept, bytes)) return pathAt(newest);
  }
  // The clock may stand still or go back, and the newest must still sort last.
  const path = pathAt(Math.max(Math.floor(now), (newest ?? 0) + 1));
  yield* writeFile(disk, path, bytes);
  yield* syncFolder(disk);
  for (const time of older.slice(KEPT_ORIGINALS - 2)) {
    yield* ifPossible(removeFile(disk, pathAt(time)));
  }
  return path;
}

/** Deletes the backup to make room, if the cache file is sound. Returns whether it did. */
export function* giveUpBackup(disk: Disk): Steps<boolean> {
  const file = (yield* statFile(disk.fs, disk.bak)) && (yield* readFile(disk.fs, disk.file));
  if (!file || disk.format.parse(file.bytes, disk.file).losses.length > 0) return false;
  yield* removeFile(disk, disk.bak);
  return true;
}

/** The backup's new bytes, if it is to be current and lacks an edit that a person has made. */
export function* findEditToBackUp(disk: Disk): Steps<Uint8Array | undefined> {
  if (disk.format.backup !== 'current') return undefined;
  const { fs, format, bak } = disk;
  const file = yield* readFile(fs, disk.file);
  const backup = file && (yield* readFile(fs, bak));
  if (!file || sameBytes(backup?.bytes, file.bytes)) return undefined;
  if (examine(file, disk.file, format).content?.losses.length !== 0) return undefined;
  const earlier = (backup && examine(backup, bak, format).content?.rows) ?? new Map();
  const bytes = format.review?.(file.bytes, earlier).backup ?? file.bytes;
  return sameBytes(backup?.bytes, bytes) ? undefined : bytes;
}

/** Under the lock, backs up such an edit, so that a later typo neither loses it nor undoes a deletion. */
export function* backUpEdit(disk: Disk): Steps {
  const bytes = yield* findEditToBackUp(disk);
  if (bytes) yield* writeFile(disk, disk.bak, bytes);
}

/** The suffixes of what a commit leaves beside the file while it runs, or if it dies. */
export function findLeftovers(disk: Disk): Steps<string[]> {
  return sideFiles(disk, /^\.(lock|tmp|(tmp|bak)\.\d+)$/);
}

/** Under the lock, removes the leftovers beside a sound file. Taking the lock has cleared its own. */
export function* sweep(disk: Disk, sound: FileInfo | undefined, leftovers: string[]): Steps {
  const { fs, file, bak } = disk;
  // A commit cut short can leave the backup a link to the file, so that one edit damages both.
  const isLinked = sound?.version !== undefined && sameFile(yield* wait(() => fs.stat(bak)), sound);
  const bytes = isLinked && (yield* wait(() => fs.read(file)));
  if (bytes) yield* writeFile(disk, bak, bytes);
  for (const suffix of leftovers) if (suffix !== '.lock') yield* removeFile(disk, file + suffix);
}
