import { type Disk, replaceFile, sameFile, writeFile } from './disk.js';
import type { FileInfo } from './file-system.js';

/** One attempt to replace the cache file. */
export interface Commit {
  bytes: Uint8Array;
  /** The file as last seen, or `undefined` if there is none. */
  replaces: FileInfo | undefined;
  /** What `.bak` holds afterwards: the `previous` file, a `copy` of the new one, or its own. */
  backup: 'previous' | 'copy' | 'keep';
  /** How far the attempt got, for taking it back. */
  reached?: 'backup' | 'renaming' | 'renamed';
}

/** Thrown when someone who takes no lock, such as an editor, saved the file during a commit. */
export class FileChangedError extends Error {}

/** Wherever this stops, a reopen finds the old content or the new; once it resolves, the new. */
export async function commit(disk: Disk, attempt: Commit): Promise<FileInfo> {
  const { fs, file, tmp, bak, folder } = disk;
  const written = await writeFile(disk, tmp, attempt.bytes);
  await expectFile(disk, attempt.replaces);

  attempt.reached = 'backup';
  if (attempt.backup === 'previous') await backUp(disk);
  if (attempt.backup === 'copy') {
    await writeFile(disk, bak, attempt.bytes);
    // That took long enough for an editor to save, and no backup would hold what it saved.
    await expectFile(disk, attempt.replaces);
  }

  attempt.reached = 'renaming';
  await replaceFile(disk, tmp, file);
  attempt.reached = 'renamed';
  // Until its folder is synced, a power cut can undo a rename.
  await fs.syncFolder?.(folder);
  return written;
}

async function expectFile({ fs, file }: Disk, expected: FileInfo | undefined): Promise<void> {
  if (sameFile(await fs.stat(file), expected)) return;
  throw new FileChangedError('another program keeps changing it');
}

async function backUp(disk: Disk): Promise<void> {
  const { fs, file, bak, lock } = disk;
  // Here the file must make way in any case. Until `.tmp` takes its place, loading uses `.tmp`.
  if (!fs.renameReplaces) return replaceFile(disk, file, bak);
  if (await fs.link?.(file, bak, lock)) return;
  const bytes = await fs.read(file);
  if (bytes) await writeFile(disk, bak, bytes);
}

/** Makes `bytes`, or else the `.tmp` already there, the cache file. It leaves `.bak` alone. */
export async function restore(
  disk: Disk,
  replaces: FileInfo | undefined,
  bytes: Uint8Array | undefined,
): Promise<void> {
  if (bytes) await writeFile(disk, disk.tmp, bytes);
  await expectFile(disk, replaces);
  await replaceFile(disk, disk.tmp, disk.file);
  await disk.fs.syncFolder?.(disk.folder);
}

/** Takes a failed commit back, so that a refused write cannot appear at the next start. */
export async function rollBack(disk: Disk, attempt: Commit, old: () => Uint8Array): Promise<void> {
  const { fs, file, tmp, bak, folder, lock } = disk;
  if (!attempt.reached) return fs.remove(tmp, lock);
  // Before the rename, any change to the file is someone else's, and stays.
  const isTouched = attempt.reached !== 'backup';
  if (!attempt.replaces) {
    for (const path of isTouched ? [bak, tmp, file] : [bak, tmp]) await fs.remove(path, lock);
    return fs.syncFolder?.(folder);
  }
  const bytes = old();
  // A rename that takes several steps can fail with the file gone, half written or replaced.
  const current = await fs.stat(file);
  // Without a version, a replaced file of the same size looks untouched.
  const mayBeNew = attempt.reached === 'renaming' && current?.version === undefined;
  const isChanged = !current || (isTouched && !sameFile(current, attempt.replaces));
  if (attempt.reached === 'renamed' || mayBeNew || isChanged) {
    await restore(disk, current, bytes);
  } else await fs.remove(tmp, lock);
  // By now `.bak` may hold the refused write, or be a link that one edit damages with the file.
  if (attempt.backup !== 'keep') await writeFile(disk, bak, bytes);
}
