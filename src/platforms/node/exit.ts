import fs from 'node:fs';
import path from 'node:path';
import type { FileSnapshot } from '../../backends/json-file/storage/disk.js';
import type { ExitSave } from '../../backends/json-file/storage/file-system.js';
import { fileLimitError, MAX_FILE_BYTES } from '../../base/limits.js';
import type { Unsubscribe } from '../../base/listeners.js';
import { attributesOf, copyAccess, describeFile, stampAfter } from './attributes.js';
import { attempt, hasCode } from './errno.js';
import { syncFolderNow } from './folders.js';
import { acquireLockNow, type NodeLock } from './lock.js';
import { onProcessEnd } from './process-end.js';

const LOCK_TIMEOUT_MS = 5000;
const waiting = new Set<(isFinal: boolean) => void>();
let stopListening: Unsubscribe | undefined;

/** Saves when the process ends: by running out of work, `process.exit`, a throw or a signal. */
export function saveOnExit(
  file: string,
  save: ExitSave,
  onError: (error: unknown) => void,
): Unsubscribe {
  const run = (isFinal: boolean): void => {
    try {
      saveNow(file, save, isFinal);
    } catch (error) {
      onError(error);
    }
  };
  waiting.add(run);
  stopListening ??= onProcessEnd(saveAll);
  return () => {
    waiting.delete(run);
    if (waiting.size > 0) return;
    stopListening?.();
    stopListening = undefined;
  };
}

/** Runs the saves that wait for the exit, for a process that may be ended without one. */
export function saveAllNow(): void {
  saveAll(false);
}

function saveAll(isFinal: boolean): void {
  for (const run of [...waiting]) run(isFinal);
}

function saveNow(file: string, save: ExitSave, isFinal: boolean): void {
  const folder = path.dirname(file);
  const lock = acquireLockNow(file, LOCK_TIMEOUT_MS);
  try {
    const current = attributesOf(file);
    for (const [target, bytes] of save(readNow, isFinal)) {
      if (bytes.length > 0) replaceNow(target, bytes, current, lock);
      else {
        // The journal may go only once the files that replace it would outlast a power cut.
        syncFolderNow(folder);
        fs.rmSync(lock.fence(target), { force: true });
      }
    }
    // A commit that the exit cut short may have left values there that were removed since.
    attempt(() => fs.unlinkSync(lock.fence(`${file}.tmp`)));
    syncFolderNow(folder);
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
