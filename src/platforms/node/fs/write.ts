// Every change to a file on Node, for commits and for the save at exit alike.

import fs from 'node:fs';
import path from 'node:path';
import writeFileAtomic from 'write-file-atomic';
import { checkSize } from '../../../backends/json-file/disk/disk.js';
import { BACKUP_SUFFIX } from '../../../backends/json-file/port.js';
import type { Steps } from '../../../base/steps.js';
import { attempt, failsWith, hasCode, isWindows, unless } from '../errno.js';
import type { NodeLock } from '../lock/held-lock.js';
import {
  type Access,
  accessFor,
  attributesOf,
  giveAccess,
  isReadOnlyOnWindows,
} from './attributes.js';
import { retryChange, retryRead } from './busy-retry.js';
import { makeFolder, syncFolder } from './folders.js';
import { read } from './read.js';
import { syncAndClose } from './slow-calls.js';
import { stampAfter } from './version.js';

const LARGE_FILE_BYTES = 256 * 1024;

/** Creates or replaces a file with synced bytes. Its folder is not synced. */
export function* write(file: string, bytes: Uint8Array, lock?: NodeLock): Steps {
  if (!lock) yield* makeFolder(path.dirname(file));
  const cacheFile = yield* retryRead(() => attributesOf(lock?.file ?? file));
  if (isReadOnlyOnWindows(cacheFile)) throw new Error('the file is marked read-only');
  const access = accessFor(file, cacheFile);
  const staged = lock?.stage() ?? file;
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const finish = (): void => {
    const stats = stampAfter(staged, cacheFile);
    // The size is checked here as well as by the caller: a stump must not replace a good backup.
    checkSize(stats, bytes);
    giveAccess(staged, access, stats);
  };
  try {
    if (lock && bytes.length <= LARGE_FILE_BYTES) {
      yield* stageDirectly(staged, buffer, lock, finish);
    } else {
      yield* writeSynced(staged, buffer, lock, access);
      finish();
    }
    if (lock) yield* renameOnto(() => lock.check(staged), file, lock);
  } catch (error) {
    if (!refusesRename(error, file, lock)) throw error;
    yield* writeInPlace(file, bytes, cacheFile, lock);
  }
}

function* writeSynced(
  file: string,
  bytes: Buffer,
  lock: NodeLock | undefined,
  access: Access,
): Steps {
  const options = { tmpfileCreated: (made: string) => giveAccess(made, access) };
  yield* retryChange(lock, (isSync) =>
    isSync ? writeFileAtomic.sync(file, bytes, options) : writeFileAtomic(file, bytes, options),
  );
}

/**
 * Stages a small file with one trip to the thread pool, for its sync, where the asynchronous writer
 * makes over a dozen. Until then the file is in the lock's private folder, where nobody looks.
 */
function* stageDirectly(staged: string, bytes: Buffer, lock: NodeLock, finish: () => void): Steps {
  const descriptor = yield* retryChange(lock, () => {
    writeFileAtomic.sync(staged, bytes, { fsync: false });
    // It is opened before it gets its mode, which may take away our right to open it.
    return fs.openSync(staged, 'r+');
  });
  try {
    finish();
  } catch (error) {
    fs.closeSync(descriptor);
    throw error;
  }
  yield* syncAndClose(descriptor);
}

/** Moves a file onto another in its folder. */
export function* rename(from: string, to: string, lock?: NodeLock): Steps {
  try {
    yield* renameOnto(() => fenced(from, lock), to, lock);
  } catch (error) {
    const bytes = refusesRename(error, to, lock) && (yield* read(from));
    if (!bytes) throw error;
    // `from` goes last: should this be cut short, it or the backup restores the file.
    yield* writeInPlace(to, bytes, attributesOf(from), lock);
    yield* remove(from, lock);
  }
}

/** Deletes a file. A missing one is no error. */
export function remove(file: string, lock?: NodeLock): Steps {
  return retryChange(lock, () => {
    unless(['ENOENT'], () => fs.unlinkSync(fenced(file, lock)));
  });
}

/** Makes `to` a hard link to `from`. Returns whether it could. */
export function* link(from: string, to: string, lock: NodeLock): Steps<boolean> {
  try {
    // A link cannot replace a file, and removing `to` first would leave a moment with no backup.
    const staged = lock.stage();
    fs.linkSync(from, staged);
    yield (isSync) => renameOnce(staged, to, isSync);
    return true;
  } catch {
    // File systems refuse links in many ways. A real fault fails the copy that follows as well.
    return false;
  }
}

function renameOnto(from: () => string, to: string, lock: NodeLock | undefined): Steps {
  const isFinal = (error: unknown): boolean => {
    if (isWindows() && hasCode(error, 'EPERM')) examineRefusal(to, lock);
    return refusesRename(error, to, lock);
  };
  return retryChange(lock, (isSync) => renameOnce(from(), to, isSync), isFinal);
}

/** Freeing the space of a large file takes a while, so its replacement is left to the thread pool. */
function renameOnce(from: string, to: string, isSync: boolean): void | Promise<void> {
  const isLarge = (attributesOf(to)?.size ?? 0) > LARGE_FILE_BYTES;
  return isLarge && !isSync ? fs.promises.rename(from, to) : fs.renameSync(from, to);
}

/** Windows gives one error for a file that is held, read-only, or not ours to change. */
function examineRefusal(target: string, lock: NodeLock | undefined): void {
  if (!lock) return;
  if (target !== lock.file) {
    attempt(() => isReadOnlyOnWindows(attributesOf(target)) && fs.chmodSync(target, 0o666));
  }
  // A held file opens, or is busy. Only a file being deleted is denied for a while, so this shortens
  // the wait and does not end it.
  if (failsWith('EPERM', () => fs.closeSync(fs.openSync(target, 'r+')))) lock.losePatience();
}

/** Whether no rename will ever replace this file: in a Windows Store app, or if it is a mount. */
function refusesRename(error: unknown, file: string, lock: NodeLock | undefined): boolean {
  if (hasCode(error, 'EXDEV')) return true;
  if (!lock || isWindows() || !hasCode(error, 'EBUSY')) return false;
  // A link cannot cross mounts, even two of one disk.
  return failsWith('EXDEV', () => fs.linkSync(file, lock.stage()));
}

function* writeInPlace(
  file: string,
  bytes: Uint8Array,
  like: fs.Stats | undefined,
  lock: NodeLock | undefined,
): Steps {
  // The backup may be a hard link to this file, and must not be overwritten with it. Otherwise the
  // name stays: with neither the file nor a `.tmp`, the cache would pass for deleted on purpose.
  const current = attributesOf(file);
  if (current && isLinkedToTwin(file, current)) yield* remove(file, lock);
  // A power cut that finds the file half written must also find its backup.
  else if (current) yield* syncFolder(path.dirname(file));
  const descriptor = yield* retryChange(lock, () => {
    fs.writeFileSync(fenced(file, lock), bytes, { mode: 0o600 });
    // It is opened before it gets its mode, which may take away our right to open it.
    return fs.openSync(file, 'r+');
  });
  attempt(() => giveAccess(file, accessFor(file, like), stampAfter(file, like)));
  yield* syncAndClose(descriptor);
}

/** Whether a cache file and its backup, of which this is either, are one file. */
function isLinkedToTwin(file: string, { nlink, ino }: fs.Stats): boolean {
  const twins = [file + BACKUP_SUFFIX];
  if (file.endsWith(BACKUP_SUFFIX)) twins.push(file.slice(0, -BACKUP_SUFFIX.length));
  return nlink > 1 && twins.some((twin) => attributesOf(twin)?.ino === ino);
}

/** The path by which to move, overwrite or delete a file. */
function fenced(file: string, lock: NodeLock | undefined): string {
  return lock?.fence(file) ?? file;
}
