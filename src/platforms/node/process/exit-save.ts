// Writes what the save at exit returns, by the steps of any other commit, and without waiting.

import { type Commit, commit, FileChangedError } from '../../../backends/json-file/disk/commit.js';
import {
  type Disk,
  diskAt,
  type Files,
  removeFile,
  syncFolder,
  writeError,
  writeFile,
} from '../../../backends/json-file/disk/disk.js';
import type { OwnExitSave } from '../../../backends/json-file/disk/draft.js';
import { giveUpBackup } from '../../../backends/json-file/disk/side-files.js';
import { cacheFormat } from '../../../backends/json-file/format/file-format.js';
import type { FileBytes, FileInfo } from '../../../backends/json-file/port.js';
import { isDiskFull } from '../../../base/advice.js';
import type { Unsubscribe } from '../../../base/listeners.js';
import { ifPossible, runSync, type Steps } from '../../../base/steps.js';
import * as folders from '../fs/folders.js';
import { list, read, readWithVersion, stat } from '../fs/read.js';
import { remove, rename, write } from '../fs/write.js';
import { acquireLockNow } from '../lock/acquire.js';
import type { NodeLock } from '../lock/held-lock.js';
import { onProcessEnd } from './process-end.js';

const LOCK_TIMEOUT_MS = 5000;
const MOST_ATTEMPTS = 6;

type OnError = (error: unknown) => void;

/** Saves when the process ends: by running out of work, `process.exit`, a throw or a signal. */
export function saveOnExit(file: string, save: OwnExitSave, onError: OnError): Unsubscribe {
  return onProcessEnd({
    atSignals: true,
    save: (isFinal) => saveTargets(file, save, onError, isFinal),
  });
}

/** Saves at the `exit` event alone, and so adds no signal listener. */
export function saveOnNormalExit(
  file: string,
  save: OwnExitSave,
  onError: OnError,
  isNeeded: () => boolean,
): Unsubscribe {
  return onProcessEnd({ save: () => saveTargets(file, save, onError, true, isNeeded) });
}

function saveTargets(
  file: string,
  save: OwnExitSave,
  onError: OnError,
  isFinal: boolean,
  isNeeded = (): boolean => true,
): void {
  try {
    if (!isNeeded()) return;
    const saves = save.byTarget?.() ?? new Map([[file, save]]);
    for (const [target, own] of saves) saveNow(target, own, onError, isFinal);
  } catch (error) {
    onError(error);
  }
}

function saveNow(file: string, save: OwnExitSave, onError: OnError, isFinal: boolean): void {
  const diskUnder = (lock?: NodeLock): Disk =>
    diskAt(syncFiles(lock), file, save.format ?? cacheFormat);
  try {
    const lock = withRoom(diskUnder(), () => acquireLockNow(file, LOCK_TIMEOUT_MS));
    try {
      saveBesideEditor(() => saveOnce(diskUnder(lock), save, isFinal), file, onError);
    } finally {
      lock.releaseNow();
    }
  } catch (error) {
    onError(error);
  }
}

/** Starts over if an editor saves the file meanwhile. `onError` hears of each attempt that is dropped. */
function saveBesideEditor(saveOnce: () => void, file: string, onError: OnError): void {
  for (let attempt = 1; ; attempt++) {
    try {
      saveOnce();
      return;
    } catch (error) {
      if (!(error instanceof FileChangedError)) throw error;
      if (attempt === MOST_ATTEMPTS) throw writeError(file, error);
      onError(error);
    }
  }
}

function saveOnce(disk: Disk, save: OwnExitSave, isFinal: boolean): void {
  let seen = runSync(stat(disk.file));
  const readFile = (path: string): FileBytes | undefined => {
    const found = runSync(readWithVersion(path));
    if (path === disk.file) seen = found;
    return found;
  };
  const files = new Map(save(readFile, isFinal));
  withRoom(disk, () => runSync(replaceFiles(disk, files, seen)));
  // The journal may go only now that the file which replaces it would outlast a power cut.
  for (const [path, bytes] of files) {
    if (bytes.length > 0) continue;
    runSync(removeFile(disk, path));
    runSync(syncFolder(disk));
  }
}

/** There will be no other try, so on a full disk the backup of a sound file makes way for any write. */
function withRoom<T>(disk: Disk, step: () => T): T {
  try {
    return step();
  } catch (error) {
    if (!isDiskFull(error)) throw error;
    const hasMadeRoom = runSync(ifPossible(giveUpBackup(disk)));
    if (!hasMadeRoom) throw error;
    return step();
  }
}

function* replaceFiles(
  disk: Disk,
  files: Map<string, Uint8Array>,
  replaces: FileInfo | undefined,
): Steps {
  const others = [...files].filter(([path]) => path !== disk.file && path !== disk.bak);
  // These are the copies of a damaged file, which must be kept before it is replaced.
  for (const [path, bytes] of others) {
    if (bytes.length > 0) yield* writeFile(disk, path, bytes);
  }
  const bytes = files.get(disk.file);
  if (bytes?.length) {
    // The backup of a file with typos has the last good values in their place.
    const drafted = disk.format.review && files.get(disk.bak);
    const copy = drafted?.length ? drafted : bytes;
    const backup = files.has(disk.bak) ? 'copy' : 'keep';
    yield* commitOrTidy(disk, { bytes, copy, replaces, backup });
  } else {
    // A commit that the exit cut short may have left values there that were removed since.
    yield* ifPossible(removeFile(disk, disk.tmp));
    yield* syncFolder(disk);
  }
}

function* commitOrTidy(disk: Disk, attempt: Commit): Steps {
  try {
    yield* commit(disk, attempt);
  } catch (error) {
    // A commit that has happened must not be tried again.
    if (attempt.reached === 'renamed') throw writeError(disk.file, error);
    // Unless the old file is still in place, `.tmp` may be the only whole copy.
    const isOldInPlace = attempt.replaces && attempt.reached !== 'renaming';
    if (isOldInPlace) yield* ifPossible(removeFile(disk, disk.tmp));
    throw error;
  }
}

function syncFiles(lock: NodeLock | undefined): Files {
  return {
    renameReplaces: true,
    stat: (path) => runSync(stat(path)),
    read: (path) => runSync(read(path)),
    write: (path, bytes) => runSync(write(path, bytes, lock)),
    rename: (from, to) => runSync(rename(from, to, lock)),
    remove: (path) => runSync(remove(path, lock)),
    list: (folder) => runSync(list(folder)),
    syncFolder: (folder) => runSync(folders.syncFolder(folder)),
  };
}
