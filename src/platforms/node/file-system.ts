import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as wait } from 'node:timers/promises';
import writeFileAtomic from 'write-file-atomic';
import { checkSize, type FileSnapshot } from '../../backends/json-file/storage/disk.js';
import type { FileLock, FileSystem } from '../../backends/json-file/storage/file-system.js';
import { fileLimitError, MAX_FILE_BYTES } from '../../base/limits.js';
import { Appender, JOURNAL_SUFFIX } from './append.js';
import { attributesOf, copyAccess, describeFile, restOfTick, stampAfter } from './attributes.js';
import { hasCode, retryWhileHeld, sleepSync, tolerate, unless } from './errno.js';
import { saveOnExit } from './exit.js';
import { makeFolder, realPathSync, syncFolder } from './folders.js';
import { acquireLock, keepLockForExitSave, NodeLock } from './lock.js';
import { watchFile } from './watch.js';

/** The files of Node, Bun, Deno and Electron's main process, with fsync and a lock between them. */
export const nodeFileSystem: FileSystem = {
  renameReplaces: true,
  stat: async (file) => describeFile(file),
  read: (file) => read(file).catch(tolerate('ENOENT')),
  readSync,
  write,
  append,
  rename,
  remove,
  list: async (folder) => (await fs.promises.readdir(folder).catch(tolerate('ENOENT'))) ?? [],
  link,
  syncFolder,
  realPath: async (file) => realPathSync(file),
  realPathSync,
  lock: acquireLock,
  watch: watchFile,
  onExit(file, save, onError) {
    const stops = [keepLockForExitSave(file), saveOnExit(file, save, onError)];
    return () => {
      for (const stop of stops) stop();
    };
  },
};

async function read(file: string): Promise<Uint8Array> {
  const delay = delayBeforeRead(file);
  if (delay > 0) await wait(delay);
  return fs.promises.readFile(file);
}

function readSync(file: string): FileSnapshot | undefined {
  const info = describeFile(file);
  if (!info) return undefined;
  if (info.size > MAX_FILE_BYTES) throw fileLimitError(file, { path: file });
  return unless(['ENOENT'], () => {
    sleepSync(delayBeforeRead(file));
    const bytes = fs.readFileSync(file);
    return { bytes, size: bytes.length, version: info.version };
  });
}

/** A journal only grows, so its size shows every change. */
function delayBeforeRead(file: string): number {
  return file.endsWith(JOURNAL_SUFFIX) ? 0 : restOfTick(file);
}

async function append(
  file: string,
  bytes: Uint8Array,
  offset: number,
  lock?: FileLock,
): Promise<void> {
  const isLocked = lock instanceof NodeLock;
  const appender = await retryWhileHeld(async () =>
    isLocked ? lock.appender(file) : new Appender(file),
  );
  try {
    await appender.append(bytes, offset, lock);
  } finally {
    if (!isLocked) appender.close();
  }
}

async function write(file: string, bytes: Uint8Array, lock?: FileLock): Promise<void> {
  const isLocked = lock instanceof NodeLock;
  if (isLocked) lock.closeFile(file);
  else makeFolder(path.dirname(file));
  const cacheFile = attributesOf(isLocked ? lock.file : file);
  const staged = isLocked ? lock.stage() : file;
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  try {
    await retryWhileHeld(() =>
      writeFileAtomic(staged, buffer, { tmpfileCreated: (made) => copyAccess(made, cacheFile) }),
    );
    // Checked here as well as by the caller, since a stump must not take a good backup's place.
    checkSize(fs.statSync(staged), bytes);
    stampAfter(staged, cacheFile);
    if (isLocked) await retryWhileHeld(() => fs.promises.rename(staged, file));
  } catch (error) {
    if (!hasCode(error, 'EXDEV')) throw error;
    await writeInPlace(file, bytes, cacheFile, lock);
  }
}

async function rename(from: string, to: string, lock?: FileLock): Promise<void> {
  if (lock instanceof NodeLock) lock.closeFile(to);
  try {
    await retryWhileHeld(async () => fs.promises.rename(fenced(from, lock), to));
  } catch (error) {
    if (!hasCode(error, 'EXDEV')) throw error;
    // `from` goes last: should this be cut short, it or the backup restores the file.
    await writeInPlace(to, await fs.promises.readFile(from), attributesOf(from), lock);
    await remove(from, lock);
  }
}

/** For where even a rename between siblings is refused, as in Windows Store apps. */
async function writeInPlace(
  file: string,
  bytes: Uint8Array,
  like: fs.Stats | undefined,
  lock: FileLock | undefined,
): Promise<void> {
  // The backup may be a hard link to this file, and must not be overwritten with it. Otherwise the
  // name stays: with neither the file nor a `.tmp`, the cache would pass for deleted on purpose.
  if ((attributesOf(file)?.nlink ?? 1) > 1) await remove(file, lock);
  await fs.promises.writeFile(fenced(file, lock), bytes, { mode: 0o600, flush: true });
  copyAccess(file, like);
  stampAfter(file, like);
}

async function remove(file: string, lock?: FileLock): Promise<void> {
  await retryWhileHeld(async () => fs.promises.unlink(fenced(file, lock))).catch(
    tolerate('ENOENT'),
  );
}

async function link(from: string, to: string, lock?: FileLock): Promise<boolean> {
  if (!(lock instanceof NodeLock)) return false;
  // A link cannot replace a file, and removing `to` first would leave a moment with no backup.
  const staged = lock.stage();
  try {
    await fs.promises.link(from, staged);
    await fs.promises.rename(staged, to);
    return true;
  } catch {
    // File systems refuse links in many ways. A real fault fails the copy that follows as well.
    return false;
  }
}

/** The path by which to move, replace or delete a file. */
function fenced(file: string, lock: FileLock | undefined): string {
  if (!(lock instanceof NodeLock)) return file;
  lock.closeFile(file);
  return lock.fence(file);
}
