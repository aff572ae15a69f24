import fs from 'node:fs';
import path from 'node:path';
import { giveToSudoUser } from './attributes.js';
import { hasCode, unless } from './errno.js';
import { runSync, type Steps, syncAndClose } from './steps.js';

/** How Windows, Snap and some file systems say that they do not sync folders. */
const NO_FOLDER_SYNC = [
  'EPERM',
  'EACCES',
  'EISDIR',
  'EINVAL',
  'ENOTSUP',
  'ENOSYS',
  'EBADF',
  'EBUSY',
];

/** Puts a folder's entries on the device, where the platform allows it. */
export function* syncFolder(folder: string): Steps {
  try {
    yield* syncAndClose(fs.openSync(folder, 'r'));
  } catch (error) {
    if (!hasCode(error, ...NO_FOLDER_SYNC)) throw error;
  }
}

/** `syncFolder`, for when there is no time to wait. */
export function syncFolderNow(folder: string): void {
  runSync(syncFolder(folder));
}

/** Creates a folder and its parents durably: a power cut that took the folder would take the file. */
export function makeFolder(folder: string): void {
  const parent = path.dirname(folder);
  if (parent === folder || fs.existsSync(folder)) return;
  makeFolder(parent);
  fs.mkdirSync(folder, { recursive: true });
  giveToSudoUser(folder);
  syncFolderNow(parent);
}

/** The path without symlinks, also where the file, its folder or a link's target is missing. */
export function realPathSync(file: string): string {
  const existing = unless(['ENOENT'], () => resolveExisting(file));
  if (existing !== undefined) return existing;
  if (path.dirname(file) === file) return path.resolve(file);
  const folder = realPathSync(path.dirname(file));
  const here = path.join(folder, path.basename(file));
  // Asked first, since a disk without symlinks may not know `readlink`.
  const isLink = fs.lstatSync(here, { throwIfNoEntry: false })?.isSymbolicLink();
  return isLink ? realPathSync(path.resolve(folder, fs.readlinkSync(here))) : here;
}

function resolveExisting(file: string): string {
  try {
    return fs.realpathSync.native(file);
  } catch (error) {
    if (hasCode(error, 'ENOENT')) throw error;
    // RAM disks and some virtual drives on Windows lack the system call. This one walks the path.
    return fs.realpathSync(file);
  }
}
