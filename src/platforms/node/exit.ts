import path from 'node:path';
import type { ExitSave } from '../../backends/json-file/storage/file-system.js';
import type { Unsubscribe } from '../../base/listeners.js';
import { attempt } from './errno.js';
import { syncFolderNow } from './folders.js';
import { acquireLockNow } from './lock.js';
import { onProcessEnd } from './process-end.js';
import { snapshot } from './read.js';
import { runSync } from './steps.js';
import { removeFileSync, replaceFileSync } from './write.js';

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
    for (const [target, bytes] of save((name) => runSync(snapshot(name)), isFinal)) {
      if (bytes.length > 0) replaceFileSync(target, bytes, lock);
      else {
        // The journal may go only once the files that replace it would outlast a power cut.
        syncFolderNow(folder);
        removeFileSync(target, lock);
      }
    }
    // A commit that the exit cut short may have left values there that were removed since.
    attempt(() => removeFileSync(`${file}.tmp`, lock));
    syncFolderNow(folder);
  } finally {
    lock.releaseNow();
  }
}
