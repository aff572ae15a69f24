import fs from 'node:fs';
import path from 'node:path';
import { hasCode, tolerate, unless } from './errno.js';

/** How Windows, Snap and some file systems say that they do not sync folders. */
const NO_FOLDER_SYNC = ['EPERM', 'EACCES', 'EISDIR', 'EINVAL', 'ENOTSUP', 'ENOSYS', 'EBADF'];

/** Puts a folder's entries on the device, where the platform allows it. */
export async function syncFolder(folder: string): Promise<void> {
  const handle = await fs.promises.open(folder, 'r').catch(tolerate(...NO_FOLDER_SYNC));
  try {
    await handle?.sync().catch(tolerate(...NO_FOLDER_SYNC));
  } finally {
    await handle?.close();
  }
}

/** `syncFolder`, for when there is no time to wait. */
export function syncFolderNow(folder: string): void {
  let descriptor: number | undefined;
  try {
    descriptor = fs.openSync(folder, 'r');
    fs.fsyncSync(descriptor);
  } catch (error) {
    if (!hasCode(error, ...NO_FOLDER_SYNC)) throw error;
  } finally {
    if (descriptor !== undefined) fs.closeSync(descriptor);
  }
}

/** Creates a folder and its parents durably: a power cut that took the folder would take the file. */
export function makeFolder(folder: string): void {
  const parent = path.dirname(folder);
  if (parent === folder || fs.existsSync(folder)) return;
  makeFolder(parent);
  fs.mkdirSync(folder, { recursive: true });
  syncFolderNow(parent);
}

/** The path without symlinks, also where the file, its folder or a link's target is missing. */
export function realPathSync(file: string): string {
  const existing = unless(['ENOENT'], () => fs.realpathSync.native(file));
  if (existing !== undefined) return existing;
  if (path.dirname(file) === file) return path.resolve(file);
  const folder = realPathSync(path.dirname(file));
  const here = path.join(folder, path.basename(file));
  const target = unless(['ENOENT', 'EINVAL'], () => fs.readlinkSync(here));
  return target === undefined ? here : realPathSync(path.resolve(folder, target));
}
