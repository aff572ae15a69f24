import { isDiskFull } from '../../../base/advice.js';
import { ifPossible, type Steps, wait } from '../../../base/steps.js';
import type { FileInfo } from '../port.js';
import { type Disk, removeFile, replaceFile, sameFile, syncFolder, writeFile } from './disk.js';

/** A file's bytes, and those of a backup that is a copy of it. */
export interface Rendered {
  bytes: Uint8Array;
  copy: Uint8Array;
}

/** One attempt to replace the cache file. */
export interface Commit extends Rendered {
  /** The file as last seen, or `undefined` if there is none. */
  replaces: FileInfo | undefined;
  /** What `.bak` holds afterwards: the `previous` file, a `copy` of the new one, or its own. */
  backup: 'previous' | 'copy' | 'keep';
  /** How far the attempt got, for taking it back. */
  reached?: 'backup' | 'renaming' | 'renamed';
}

/** Thrown when someone who takes no lock, such as an editor, saved the file during a commit. */
export class FileChangedError extends Error {
  constructor() {
    super('another program keeps changing it');
  }
}

/** Wherever this stops, a reopen finds the old content or the new; once it returns, the new. */
export function* commit(disk: Disk, attempt: Commit): Steps<FileInfo> {
  const { file, tmp } = disk;
  const written = yield* writeFile(disk, tmp, attempt.bytes);
  yield* expectFile(disk, attempt.replaces);

  attempt.reached = 'backup';
  let hadRoom = true;
  if (attempt.backup === 'previous') hadRoom = yield* backUp(disk);
  if (attempt.backup === 'copy') {
    hadRoom = yield* copyToBackup(disk, attempt.copy);
    // That took long enough for an editor to save, and no backup would hold what it saved.
    yield* expectFile(disk, attempt.replaces);
  }

  attempt.reached = 'renaming';
  yield* replaceFile(disk, tmp, file);
  attempt.reached = 'renamed';
  yield* syncFolder(disk);
  // The old file's room is free now. A later removal on a full disk needs a backup to give up.
  if (!hadRoom) yield* ifPossible(copyToBackup(disk, attempt.copy));
  return written;
}

function* expectFile({ fs, file }: Disk, expected: FileInfo | undefined): Steps {
  if (!sameFile(yield* wait(() => fs.stat(file)), expected)) throw new FileChangedError();
}

/** Without room it leaves no backup and returns `false`, so that a removal can free a full disk. */
function* copyToBackup(disk: Disk, bytes: Uint8Array): Steps<boolean> {
  try {
    yield* writeFile(disk, disk.bak, bytes);
    return true;
  } catch (error) {
    if (!isDiskFull(error)) throw error;
    yield* removeFile(disk, disk.bak);
    return false;
  }
}

function* backUp(disk: Disk): Steps<boolean> {
  const { fs, file, bak, lock } = disk;
  // Here the file must make way in any case. Until `.tmp` takes its place, loading uses `.tmp`.
  if (!fs.renameReplaces) yield* replaceFile(disk, file, bak);
  else if (!(yield* wait(() => fs.link?.(file, bak, lock)))) {
    const bytes = yield* wait(() => fs.read(file));
    if (bytes) return yield* copyToBackup(disk, bytes);
  }
  return true;
}

/** Makes `bytes`, or else the `.tmp` already there, the cache file. It leaves `.bak` alone. */
export function* restore(
  disk: Disk,
  replaces: FileInfo | undefined,
  bytes: Uint8Array | undefined,
): Steps {
  if (bytes) yield* writeFile(disk, disk.tmp, bytes);
  yield* expectFile(disk, replaces);
  yield* replaceFile(disk, disk.tmp, disk.file);
  yield* syncFolder(disk);
}

/** Takes a failed commit back, so that a refused write cannot appear at the next start. */
export function* rollBack(disk: Disk, attempt: Commit, old: () => Rendered): Steps {
  const { fs, file, tmp, bak } = disk;
  if (!attempt.reached) return yield* removeFile(disk, tmp);
  // Before the rename, any change to the file is someone else's, and stays.
  const isTouched = attempt.reached !== 'backup';
  if (!attempt.replaces) {
    for (const path of isTouched ? [bak, tmp, file] : [bak, tmp]) yield* removeFile(disk, path);
    return yield* syncFolder(disk);
  }
  const { bytes, copy } = old();
  // A rename that takes several steps can fail with the file gone, half written or replaced.
  const current = yield* wait(() => fs.stat(file));
  // Without a version, a replaced file of the same size looks untouched.
  const mayBeNew = attempt.reached === 'renaming' && current?.version === undefined;
  const isChanged = !current || (isTouched && !sameFile(current, attempt.replaces));
  if (attempt.reached === 'renamed' || mayBeNew || isChanged) {
    // Without a backup, `.tmp` may be the only whole copy, and restoring overwrites it.
    if (!(yield* wait(() => fs.stat(bak)))) yield* writeFile(disk, bak, copy);
    yield* restore(disk, current, bytes);
  } else yield* removeFile(disk, tmp);
  // By now `.bak` may hold the refused write, or be a link that one edit damages with the file.
  if (attempt.backup !== 'keep') yield* writeFile(disk, bak, copy);
}
