// Every change to a file on Node, for commits and for the save at exit alike.

import fs from 'node:fs';
import path from 'node:path';
import writeFileAtomic from 'write-file-atomic';
import { checkSize } from '../../backends/json-file/storage/disk.js';
import { ignore } from '../../base/logger.js';
import { Appender } from './append.js';
import {
  type Access,
  accessFor,
  attributesOf,
  giveAccess,
  isReadOnlyOnWindows,
} from './attributes.js';
import { attempt, failsWith, hasCode, isWindows, unless } from './errno.js';
import { makeFolder, syncFolder } from './folders.js';
import { changeRetry, readRetry, retrying, retryingSteps } from './held.js';
import type { NodeLock } from './held-lock.js';
import { read } from './read.js';
import { run, runSync, type Steps, slow, syncAndClose } from './steps.js';
import { stampAfter } from './version.js';

/** Up to this size, a file is written or replaced too quickly to be worth a trip to the thread pool. */
const SMALL_FILE_BYTES = 256 * 1024;

/** Creates or replaces a file with synced bytes. Its folder is not synced. */
export function* write(file: string, bytes: Uint8Array, lock?: NodeLock): Steps {
  if (!lock) makeFolder(path.dirname(file));
  const cacheFile = yield* retrying(readRetry(), () => attributesOf(lock?.file ?? file));
  if (isReadOnlyOnWindows(cacheFile)) throw new Error('the file is marked read-only');
  const access = accessFor(file, cacheFile);
  const staged = lock?.stage() ?? file;
  // The size is checked here as well as by the caller: a stump must not replace a good backup.
  const finish = (): void => {
    const stats = stampAfter(staged, cacheFile);
    checkSize(stats, bytes);
    giveAccess(staged, access, stats);
  };
  const isQuick = lock && bytes.length <= SMALL_FILE_BYTES;
  try {
    yield* retryingSteps(changeRetry(lock), () =>
      isQuick ? stageAtOnce(staged, bytes, finish) : writeInPool(staged, bytes, access, finish),
    );
    if (lock) yield* renameOnto(() => lock.check(staged), file, lock);
  } catch (error) {
    if (!refusesRename(error, file, lock)) throw error;
    yield* writeInPlace(file, bytes, cacheFile, lock);
  }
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
  return retrying(changeRetry(lock), () => {
    unless(['ENOENT'], () => fs.unlinkSync(fenced(file, lock)));
  });
}

/** Makes `to` a hard link to `from`. Returns whether it could. */
export function* link(from: string, to: string, lock: NodeLock): Steps<boolean> {
  try {
    // A link cannot replace a file, and removing `to` first would leave a moment with no backup.
    const staged = lock.stage();
    fs.linkSync(from, staged);
    if (!isLarge(to)) fs.renameSync(staged, to);
    else if (!(yield* renameOntoOpenFile(staged, to))) yield* renameInPool(() => staged, to);
    return true;
  } catch {
    // File systems refuse links in many ways. A real fault fails the copy that follows as well.
    return false;
  }
}

/** Adds synced bytes to a file that is `offset` bytes long. */
export async function append(
  file: string,
  bytes: Uint8Array,
  offset: number,
  lock?: NodeLock,
): Promise<void> {
  const opened = lock?.openedFile(file);
  if (opened?.canTake(offset, bytes.length)) return await opened.append(bytes, offset, lock);
  const open = (): Appender => lock?.openFile(file) ?? new Appender(file);
  const appender = await run(retrying(changeRetry(lock), open));
  try {
    appender.expectSize(offset);
    await appender.append(bytes, offset, lock);
  } finally {
    if (!lock) appender.close();
  }
}

/** `write`, for when there is no time to wait. */
export function replaceFileSync(file: string, bytes: Uint8Array, lock: NodeLock): void {
  runSync(write(file, bytes, lock));
}

/** `remove`, for when there is no time to wait. */
export function removeFileSync(file: string, lock: NodeLock): void {
  runSync(remove(file, lock));
}

/** The lock's folder is private and a staged file is not in use, so its mode and sync may come later. */
function stageAtOnce(staged: string, bytes: Uint8Array, finish: () => void): Steps {
  writeFileAtomic.sync(staged, asBuffer(bytes), { fsync: false });
  return syncFile(staged, finish);
}

function* writeInPool(file: string, bytes: Uint8Array, access: Access, finish: () => void): Steps {
  const options = { tmpfileCreated: (made: string) => giveAccess(made, access) };
  yield* slow({
    sync: () => writeFileAtomic.sync(file, asBuffer(bytes), options),
    async: () => writeFileAtomic(file, asBuffer(bytes), options),
  });
  finish();
}

function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

function renameOnto(from: () => string, to: string, lock: NodeLock | undefined): Steps {
  const retry = changeRetry(lock);
  lock?.closeFile(to);
  return retryingSteps(
    function* (error) {
      if (refusesRename(error, to, lock)) throw error;
      if (isWindows() && hasCode(error, 'EPERM')) examineRefusal(to, lock);
      yield* retry(error);
    },
    () => renameOnce(from, to),
  );
}

function* renameOnce(from: () => string, to: string): Steps {
  if (isLarge(to)) yield* renameInPool(from, to);
  else fs.renameSync(from(), to);
}

/** Freeing the space of a large file takes a while. */
function renameInPool(from: () => string, to: string): Steps {
  return slow({
    sync: () => fs.renameSync(from(), to),
    async: () => fs.promises.rename(from(), to),
  });
}

/**
 * A file that is open is freed as it closes, which a commit need not wait for. Returns `false` if
 * `to` cannot be replaced while it is open, as on Windows and the disks that it serves.
 */
function* renameOntoOpenFile(from: string, to: string): Steps<boolean> {
  if (isWindows()) return false;
  const replaced = fs.openSync(to, 'r');
  try {
    yield* renameInPool(() => from, to);
  } catch {
    fs.closeSync(replaced);
    return false;
  }
  fs.close(replaced, ignore);
  return true;
}

function isLarge(file: string): boolean {
  return (attributesOf(file)?.size ?? 0) > SMALL_FILE_BYTES;
}

/** Windows gives one error for a file that is held, read-only, or not ours to change. */
function examineRefusal(target: string, lock: NodeLock | undefined): void {
  if (!lock) return;
  if (target !== lock.file) {
    attempt(() => isReadOnlyOnWindows(attributesOf(target)) && fs.chmodSync(target, 0o666));
  }
  // A held file opens, or is busy. Only a file being deleted is denied for a while, so this shortens
  // the wait and does not end it.
  if (failsWith('EPERM', () => fs.closeSync(fs.openSync(target, 'r+')))) lock.patience = 0;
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
  yield* retryingSteps(changeRetry(lock), () => {
    fs.writeFileSync(fenced(file, lock), bytes, { mode: 0o600 });
    return syncFile(file, () => giveAccess(file, accessFor(file, like), stampAfter(file, like)));
  });
}

/** Whether a cache file and its backup, of which this is either, are one file. */
function isLinkedToTwin(file: string, { nlink, ino }: fs.Stats): boolean {
  const twins = [`${file}.bak`, file.replace(/\.bak$/, '')].filter((twin) => twin !== file);
  return nlink > 1 && twins.some((twin) => attributesOf(twin)?.ino === ino);
}

/** Syncs a file after `finish`, which may take away our right to open it. */
function* syncFile(file: string, finish: () => void): Steps {
  const descriptor = fs.openSync(file, 'r+');
  try {
    finish();
  } catch (error) {
    fs.closeSync(descriptor);
    throw error;
  }
  yield* syncAndClose(descriptor);
}

/** The path by which to move, overwrite or delete a file. */
function fenced(file: string, lock: NodeLock | undefined): string {
  lock?.closeFile(file);
  return lock?.fence(file) ?? file;
}
