import { adviceFor } from '../../../base/advice.js';
import { CacheError, messageOf } from '../../../base/errors.js';
import { fileLimitError, MAX_FILE_BYTES } from '../../../base/limits.js';
import { type Steps, wait } from '../../../base/steps.js';
import type { FileFormat } from '../format/file-format.js';
import {
  BACKUP_SUFFIX,
  type FileBytes,
  type FileInfo,
  type FileLock,
  type FileSystem,
  JOURNAL_SUFFIX,
  TMP_SUFFIX,
} from '../port.js';

type OrAtOnce<Member> = Member extends (...args: infer Args) => Promise<infer Result>
  ? (...args: Args) => Result | Promise<Result>
  : Member;

/** A `FileSystem` whose calls may also return at once. */
export type Files = { [Name in keyof FileSystem]: OrAtOnce<FileSystem[Name]> };

/** A cache file and its side files, and the lock under which they are being changed, if any. */
export interface Disk {
  fs: Files;
  format: FileFormat;
  file: string;
  tmp: string;
  bak: string;
  journal: string;
  folder: string;
  /** The file's name within its folder. */
  name: string;
  /** Whether files may be changed. Where the platform has no `lock`, the mutex is enough. */
  isLocked?: boolean;
  lock?: FileLock | undefined;
  /** Set when the steps run synchronously, and so can pause only by `sleepSync`. */
  isSync?: boolean;
}

/** The files that belong to the cache file at this path. */
export function diskAt(fs: Files, file: string, format: FileFormat): Disk {
  // A backslash is an ordinary character in a POSIX path.
  const cut = Math.max(file.lastIndexOf('/'), file[0] === '/' ? -1 : file.lastIndexOf('\\'));
  const folder = file.slice(0, cut === 0 || file[cut - 1] === ':' ? cut + 1 : Math.max(cut, 0));
  const [tmp, bak, journal] = [file + TMP_SUFFIX, file + BACKUP_SUFFIX, file + JOURNAL_SUFFIX];
  return { fs, format, file, tmp, bak, journal, folder, name: file.slice(cut + 1) };
}

/** The error for a file that could not be read. */
export function readError(path: string, cause: unknown): CacheError {
  if (cause instanceof CacheError) return cause;
  const message = `Could not read ${path} (${messageOf(cause)}). ${adviceFor(cause)}`;
  return new CacheError('READ_FAILED', message, { path, cause });
}

/** The error for a failed save. */
export function writeError(path: string, cause: unknown): CacheError {
  if (cause instanceof CacheError) return cause;
  const message = `Could not save ${path} (${messageOf(cause)}). ${adviceFor(cause)}`;
  return new CacheError('WRITE_FAILED', message, { path, cause });
}

/** The one path that all paths to this file share. */
export async function realPathOf(fs: FileSystem, path: string): Promise<string> {
  try {
    return (await fs.realPath?.(path)) ?? path;
  } catch (cause) {
    throw readError(path, cause);
  }
}

/** Describes a file, or returns `undefined` if there is none. */
export function* statFile(fs: Files, path: string): Steps<FileInfo | undefined> {
  try {
    return yield* wait(() => fs.stat(path));
  } catch (cause) {
    throw readError(path, cause);
  }
}

/** Reads a file, unless it is past the size limit. Returns `undefined` if there is none. */
export function* readFile(fs: Files, path: string): Steps<FileBytes | undefined> {
  try {
    const info = yield* wait(() => fs.stat(path));
    if (info && info.size > MAX_FILE_BYTES) throw fileLimitError(path, { path });
    const bytes = info && (yield* wait(() => fs.read(path)));
    return bytes && { bytes, size: bytes.length, version: info.version };
  } catch (cause) {
    throw readError(path, cause);
  }
}

/** Writes a file and checks its size. */
export function* writeFile({ fs, lock }: Disk, path: string, bytes: Uint8Array): Steps<FileInfo> {
  yield () => fs.write(path, bytes, lock);
  return checkSize(yield* wait(() => fs.stat(path)), bytes);
}

/** Throws unless a file is as long as `bytes`: on a full disk a short write can pass for a success. */
export function checkSize(info: FileInfo | undefined, bytes: Uint8Array): FileInfo {
  if (info?.size === bytes.length) return info;
  throw new Error(`only ${info?.size ?? 0} of ${bytes.length} bytes were written`);
}

/** Deletes a file, if it is there. */
export function* removeFile({ fs, lock }: Disk, path: string): Steps {
  yield () => fs.remove(path, lock);
}

/** Moves a file onto another, in two steps where the platform cannot do it in one. */
export function* replaceFile(disk: Disk, from: string, to: string): Steps {
  if (!disk.fs.renameReplaces) yield* removeFile(disk, to);
  yield () => disk.fs.rename(from, to, disk.lock);
}

/** Until its folder is synced, a power cut can undo a file's creation, renaming or removal. */
export function* syncFolder({ fs, folder }: Disk): Steps {
  yield () => fs.syncFolder?.(folder);
}

/** Whether two looks at a file, either of which may have found none, saw the same state. */
export function sameFile(a: FileInfo | undefined, b: FileInfo | undefined): boolean {
  return a?.size === b?.size && a?.version === b?.version;
}
