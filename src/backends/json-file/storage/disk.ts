import { CacheError, messageOf } from '../../../base/errors.js';
import { fileLimitError, MAX_FILE_BYTES } from '../../../base/limits.js';
import type { FileInfo, FileLock, FileSystem } from './file-system.js';

/** A cache file and its side files, and the lock under which they are being changed, if any. */
export interface Disk {
  fs: FileSystem;
  file: string;
  tmp: string;
  bak: string;
  folder: string;
  /** The file's name within its folder. */
  name: string;
  lock?: FileLock | undefined;
}

/** A file's bytes, and its version from just before they were read. */
export interface FileSnapshot extends FileInfo {
  bytes: Uint8Array;
}

/** The files that belong to the cache file at this path. */
export function diskAt(fs: FileSystem, file: string): Disk {
  // A backslash is an ordinary character in a POSIX path.
  const cut = Math.max(file.lastIndexOf('/'), file[0] === '/' ? -1 : file.lastIndexOf('\\'));
  const folder = file.slice(0, cut === 0 || file[cut - 1] === ':' ? cut + 1 : Math.max(cut, 0));
  return { fs, file, tmp: `${file}.tmp`, bak: `${file}.bak`, folder, name: file.slice(cut + 1) };
}

/** Runs a step that reads `path`. Its failure becomes `READ_FAILED`. */
export async function reading<T>(path: string, step: () => Promise<T>): Promise<T> {
  try {
    return await step();
  } catch (cause) {
    if (cause instanceof CacheError) throw cause;
    const message = `Could not read ${path} (${messageOf(cause)}). Check access to it and try again.`;
    throw new CacheError('READ_FAILED', message, { path, cause });
  }
}

/** The error for a failed commit. */
export function writeError(path: string, cause: unknown): CacheError {
  if (cause instanceof CacheError) return cause;
  const message = `Could not save ${path} (${messageOf(cause)}). Check free space and access, and try again.`;
  return new CacheError('WRITE_FAILED', message, { path, cause });
}

/** Describes a file, or answers `undefined` if there is none. */
export function statFile(fs: FileSystem, path: string): Promise<FileInfo | undefined> {
  return reading(path, () => fs.stat(path));
}

/** Reads a file, unless it is past the size limit. Answers `undefined` if there is none. */
export function readFile(fs: FileSystem, path: string): Promise<FileSnapshot | undefined> {
  return reading(path, async () => {
    const info = await fs.stat(path);
    if (info && info.size > MAX_FILE_BYTES) throw fileLimitError(path, { path });
    const bytes = info && (await fs.read(path));
    return bytes && { bytes, size: bytes.length, version: info.version };
  });
}

/** Writes a file and checks its size. */
export async function writeFile(disk: Disk, path: string, bytes: Uint8Array): Promise<FileInfo> {
  await disk.fs.write(path, bytes, disk.lock);
  return checkSize(await disk.fs.stat(path), bytes);
}

/** Throws unless a file is as long as `bytes`: on a full disk a short write can pass for a success. */
export function checkSize(info: FileInfo | undefined, bytes: Uint8Array): FileInfo {
  if (info?.size === bytes.length) return info;
  throw new Error(`only ${info?.size ?? 0} of ${bytes.length} bytes were written`);
}

/** Moves a file onto another, in two steps where the platform cannot do it in one. */
export async function replaceFile({ fs, lock }: Disk, from: string, to: string): Promise<void> {
  if (!fs.renameReplaces) await fs.remove(to, lock);
  await fs.rename(from, to, lock);
}

/** Whether two looks at a file, either of which may have found none, saw the same state. */
export function sameFile(a: FileInfo | undefined, b: FileInfo | undefined): boolean {
  return a?.size === b?.size && a?.version === b?.version;
}

/** What follows the cache file's name in each file beside it, where it matches `pattern`. */
export async function sideFiles({ fs, folder, name }: Disk, pattern: RegExp): Promise<string[]> {
  return (await fs.list(folder))
    .filter((other) => other.startsWith(name))
    .map((other) => other.slice(name.length))
    .filter((suffix) => pattern.test(suffix));
}
