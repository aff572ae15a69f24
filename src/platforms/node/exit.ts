import fs from 'node:fs';
import path from 'node:path';
import { onExit } from 'signal-exit';
import type { FileSnapshot } from '../../backends/json-file/storage/disk.js';
import type { ExitSave } from '../../backends/json-file/storage/file-system.js';
import { fileLimitError, MAX_FILE_BYTES } from '../../base/limits.js';
import type { Unsubscribe } from '../../base/listeners.js';
import { attributesOf, copyAccess, describeFile, stampAfter } from './attributes.js';
import { attempt, hasCode } from './errno.js';
import { syncFolderNow } from './folders.js';
import { acquireLockNow, type NodeLock } from './lock.js';

const LOCK_TIMEOUT_MS = 5000;
const waiting = new Set<() => void>();

/** Saves when the process ends: by running out of work, `process.exit`, a throw or a signal. */
export function saveOnExit(
  file: string,
  save: ExitSave,
  onError: (error: unknown) => void,
): Unsubscribe {
  const run = (): void => {
    try {
      saveNow(file, save);
    } catch (error) {
      onError(error);
    }
  };
  const stop = onExit(run);
  // signal-exit is not told when Bun runs out of work.
  if (process.versions.bun) process.on('exit', run);
  waiting.add(run);
  return () => {
    waiting.delete(run);
    process.off('exit', run);
    stop();
  };
}

/** Runs the saves that wait for the exit, for a process about to be ended without one. */
export function saveAllNow(): void {
  for (const run of waiting) run();
}

function saveNow(file: string, save: ExitSave): void {
  const lock = acquireLockNow(file, LOCK_TIMEOUT_MS);
  try {
    const current = attributesOf(file);
    for (const [target, bytes] of save(readNow)) {
      replaceNow(target, bytes, current, lock);
    }
    // A commit that the exit cut short may have left values there that were removed since.
    attempt(() => fs.unlinkSync(lock.fence(`${file}.tmp`)));
    syncFolderNow(path.dirname(file));
  } finally {
    lock.releaseNow();
  }
}

function readNow(file: string): FileSnapshot | undefined {
  const info = describeFile(file);
  if (info && info.size > MAX_FILE_BYTES) throw fileLimitError(file, { path: file });
  return info && { ...info, bytes: fs.readFileSync(file) };
}

function replaceNow(
  target: string,
  bytes: Uint8Array,
  like: fs.Stats | undefined,
  lock: NodeLock,
): void {
  const create = (file: string): void => {
    // Unlike write-file-atomic, this goes on after a short write, and so reports a full disk.
    fs.writeFileSync(file, bytes, { mode: 0o600, flush: true });
    copyAccess(file, like);
    stampAfter(file, like);
  };
  const staged = lock.stage();
  create(staged);
  try {
    fs.renameSync(staged, target);
  } catch (error) {
    if (!hasCode(error, 'EXDEV')) throw error;
    create(lock.fence(target));
  }
}
