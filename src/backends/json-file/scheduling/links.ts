// A path that leads through a symlink can come to lead elsewhere while the app runs.

import { messageOf } from '../../../base/errors.js';
import { runAsync, type Steps } from '../../../base/steps.js';
import {
  type Disk,
  readFile,
  removeFile,
  sameFile,
  statFile,
  syncFolder,
  writeFile,
} from '../disk/disk.js';
import type { FileConfig } from '../options.js';
import type { FileState } from '../state/file-state.js';
import { KeptLock, type LockUse } from './kept-lock.js';
import type { Member } from './member.js';

/** Backends, by the file that their path leads to now. If that cannot be told, it is the `known` one. */
export function byTarget(members: Iterable<Member>, known: string): Map<string, Member[]> {
  const targets = new Map<string, Member[]>();
  for (const member of members) {
    const target = targetOf(member.config, known);
    targets.set(target, [...(targets.get(target) ?? []), member]);
  }
  return targets;
}

function targetOf({ fs, path }: FileConfig, known: string): string {
  // Only a lock would keep the backend apart from others that have the new target open.
  if (!fs.realPathSync || !fs.lock) return known;
  try {
    const target = fs.realPathSync(path);
    // While a file is being replaced, some systems give a name that it has only for a moment.
    return target === known || target === fs.realPathSync(path) ? target : known;
  } catch {
    return known;
  }
}

/** Whether the file itself has moved to a new target, and left its journal behind. */
export function hasLeftJournal(
  { fs }: FileConfig,
  state: FileState,
  from: Disk,
  to: Disk,
): boolean {
  if (!state.journal || fs.readSync?.(to.journal)) return false;
  if (fs.realPathSync?.(from.file) === to.file) return true;
  return state.file?.version !== undefined && sameFile(fs.readSync?.(to.file), state.file);
}

/** Puts a journal beside its file again, if that has moved. Any other stays with the old target. */
export async function bringJournal(
  config: FileConfig,
  state: FileState,
  from: Disk,
  to: Disk,
): Promise<void> {
  function* copy(locked: Disk): Steps<LockUse> {
    const journal = yield* readFile(from.fs, from.journal);
    // Another process may have been quicker.
    if (!journal || (yield* statFile(to.fs, to.journal))) return undefined;
    yield* writeFile(locked, to.journal, journal.bytes);
    yield* syncFolder(locked);
    return undefined;
  }
  try {
    if (config.readOnly || !hasLeftJournal(config, state, from, to)) return;
    await new KeptLock(to).run(config.lockTimeout, copy);
    await runAsync(removeFile(from, from.journal));
  } catch (error) {
    config.log(`${from.journal} must be moved to ${to.journal}: ${messageOf(error)}`, error);
  }
}
