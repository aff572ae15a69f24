import { CacheError, messageOf } from '../../../base/errors.js';
import type { Logger } from '../../../base/logger.js';
import type { FileProblem } from '../../../base/problems.js';
import { ifPossible, type Steps } from '../../../base/steps.js';
import { type FileContent, fillUnreadable } from '../format/content.js';
import type { FileInfo } from '../port.js';
import { type CacheFile, type FileState, infoOfFile, type Journal } from '../state/file-state.js';
import { FileChangedError } from './commit.js';
import { type Disk, readFile, removeFile, sameFile, statFile, syncFolder } from './disk.js';
import { type Finding, inspect, inspectPatiently, type Readable } from './inspect.js';
import { replay, replayTail } from './journal.js';
import { lastRestore, logNewTypos, reportDamage, restoredFrom } from './problems.js';
import { type MemoryCopy, planRecovery, readFallback, recover, unrecovered } from './recovery.js';
import { keepOriginal } from './side-files.js';

/**
 * Why the file is read. `open` goes by the files, whatever is in memory. `reload` never repairs, since
 * someone may be about to fix their typo. `clear` repairs even if recovery is off.
 */
export type Purpose = 'open' | 'reload' | 'write' | 'clear';

/** The options that loading follows. */
export interface LoadOptions {
  enableRecovery: boolean;
  log: Logger;
  clock: () => number;
}

/** What the files hold together. */
interface Loaded {
  file: FileInfo | undefined;
  content: FileContent;
  journal: Journal | undefined;
  losses: Loss[];
  /** Set if this load has replaced a damaged file. */
  restored?: FileProblem | undefined;
}

/** Something in a file that is not in `content`, with the bytes to keep for it. */
interface Loss {
  message: string;
  path: string;
  bytes: Uint8Array;
}

/**
 * Brings memory up to date with the disk. Without the lock it changes no file, and returns
 * `false` if there is something to put right. With the lock it always returns `true`.
 */
export function* load(
  cache: CacheFile,
  disk: Disk,
  options: LoadOptions,
  purpose: Purpose,
): Steps<boolean> {
  if (purpose !== 'open' && (yield* catchUpCheaply(cache, disk, purpose))) return true;
  const { isLocked } = disk;
  const seen = purpose === 'open' ? undefined : cache.state.file;
  let found = yield* purpose === 'open' && !isLocked ? inspect(disk) : inspectPatiently(disk, seen);

  if (found.damage && found.file && !options.enableRecovery && purpose !== 'clear') {
    reportDamage(cache, found.damage);
    throw unrecovered(found.damage);
  }
  if (found.damage && purpose === 'reload') {
    // Another process may be in the middle of a commit, where a rename takes several steps.
    if (!isLocked && (yield* statFile(disk.fs, disk.tmp))) return false;
    options.log(`${found.damage.message} The last good content stays in use.`, found.damage);
    cache.state = unverified(found, cache.state.journal?.last, cache.state.backup);
    reportDamage(cache, found.damage);
    return true;
  }
  if (!isLocked && found.damage) return false;
  // Some file systems hide a file for a moment while another takes its place.
  if (!isLocked && !found.file && !seen && (yield* statFile(disk.fs, disk.bak))) return false;

  let restored: FileProblem | undefined;
  if (found.damage) {
    const plan = yield* planRecovery(disk, found, yield* memoryCopy(cache, disk, purpose));
    const { journal } = found;
    // Damaged lines are reported below. What else was left out would be hidden by the new file.
    if (journal && plan.journalLoss && !journal.damaged) {
      yield* keep(
        disk,
        {
          message: `${disk.journal} ${plan.journalLoss}`,
          path: disk.journal,
          bytes: journal.bytes,
        },
        options,
      );
    }
    const { message, keptAs } = yield* recover(disk, found, plan, options.clock());
    options.log(message, found.damage);
    if (keptAs) restored = restoredFrom(keptAs, plan.outcome === 'reset');
    found = yield* inspect(disk);
    if (found.damage) throw new FileChangedError();
  }
  const loaded = yield* combine(cache, disk, found, purpose);
  if (!isLocked && loaded.losses.length > 0) return false;
  for (const loss of loaded.losses) yield* keep(disk, loss, options);
  yield* accept(cache, disk, { ...loaded, restored }, options);
  if (isLocked) yield* ifPossible(removeSpentJournal(cache.state, disk));
  return true;
}

/**
 * Loads by the same rules, but leaves any repair to the next write: for a full or read-only disk,
 * and for when there is no time to wait. Returns what is wrong, if anything is.
 */
export function* loadAsIs(
  cache: CacheFile,
  disk: Disk,
  options: LoadOptions,
  purpose: Purpose,
  inspection: Steps<Finding> = inspect(disk),
): Steps<string | undefined> {
  const found = yield* inspection;
  if (found.damage) {
    if (found.file && !options.enableRecovery) throw unrecovered(found.damage);
    const { content } = yield* planRecovery(disk, found, yield* memoryCopy(cache, disk, purpose));
    cache.memory.load(content);
    cache.state = unverified(found, content.checkpoint, undefined);
    if (found.file) reportDamage(cache, found.damage);
    return found.damage.message;
  }
  const loaded = yield* combine(cache, disk, found, purpose);
  yield* accept(cache, disk, loaded, options);
  const problem = loaded.losses[0]?.message;
  if (problem) cache.state.status = 'unverified';
  return problem;
}

/** `loadAsIs` after a repair has failed with `error`, which it logs if something is still wrong. */
export function* loadUnrepaired(
  cache: CacheFile,
  disk: Disk,
  options: LoadOptions,
  purpose: Purpose,
  error: unknown,
): Steps {
  const problem = yield* loadAsIs(cache, disk, options, purpose);
  if (problem) options.log(`${problem} It is not repaired yet: ${messageOf(error)}`, error);
}

/** `load` under the lock, for writes that are saved later: if the repair fails, it can wait too. */
export function* loadForDelayed(
  cache: CacheFile,
  disk: Disk,
  options: LoadOptions,
  purpose: Purpose,
): Steps<boolean> {
  try {
    return yield* load(cache, disk, options, purpose);
  } catch (error) {
    // A failed read is a `CacheError`, and the other two are tried again.
    if (error instanceof CacheError || error instanceof FileChangedError || disk.lock?.isLost?.())
      throw error;
    yield* loadUnrepaired(cache, disk, options, purpose, error);
    return true;
  }
}

/** Whether the file or its journal differs from when it was last looked at, sound or not. */
export function* hasChanged({ state }: CacheFile, disk: Disk): Steps<boolean> {
  if (!sameFile(yield* statFile(disk.fs, disk.file), state.file)) return true;
  return !sameJournal(yield* statFile(disk.fs, disk.journal), state.journal);
}

/** Our own appends change an open journal's version, and anyone's change its size. */
function sameJournal(found: FileInfo | undefined, known: Journal | undefined): boolean {
  return known?.status === 'open' ? found?.size === known.size : sameFile(found, known);
}

/** Returns `true` if nothing has changed, or only new lines of the journal, which it applies. */
function* catchUpCheaply(cache: CacheFile, disk: Disk, purpose: Purpose): Steps<boolean> {
  const { state, memory } = cache;
  const { file, journal } = state;
  if (state.status === 'unverified') return false;
  if (!sameFile(yield* statFile(disk.fs, disk.file), file)) return false;
  // Where files have no version, only this runtime writes them, unless `reload` says otherwise.
  if (file && file.version === undefined) return purpose !== 'reload';
  // A spent journal can be replaced under an unchanged file within one tick of the disk's clock.
  if (journal?.status === 'spent') return false;
  if (sameJournal(yield* statFile(disk.fs, disk.journal), journal)) return true;

  const canGrow = journal?.status === 'open' && !journal.isTorn;
  const grown = canGrow && (yield* readFile(disk.fs, disk.journal));
  if (!grown || cache.state !== state) return false;
  const tail = replayTail(journal, grown, disk.journal, (key) => memory.savedRow(key));
  if (!tail) return false;
  memory.loadRows(tail.rows, tail.keys);
  cache.state = { ...state, journal: tail.journal };
  return true;
}

/** The state beside a damaged file, when the memory holds the journal up to `last`. */
function unverified(
  { file, journal }: Finding,
  last: Journal['last'],
  backup: FileState['backup'],
): FileState {
  return {
    status: 'unverified',
    file: infoOfFile(file),
    journal: journal && {
      status: 'closed',
      ...(infoOfFile(journal) as FileInfo),
      last,
      bases: new Map(),
    },
    backup,
  };
}

function* removeSpentJournal(state: FileState, disk: Disk): Steps {
  if (state.journal?.status !== 'spent') return;
  yield* removeFile(disk, disk.journal);
  yield* syncFolder(disk);
  state.journal = undefined;
}

/** Adds to a file's content what the backup has of its malformed entries, and then the journal. */
function* combine(cache: CacheFile, disk: Disk, found: Readable, purpose: Purpose): Steps<Loaded> {
  const { file, content } = found;
  const losses: Loss[] = [];
  if (file && content.losses.length > 0) {
    const message = `${disk.file} was not read exactly: ${content.losses.slice(0, 5).join('; ')}.`;
    losses.push({ message, path: disk.file, bytes: file.bytes });
  }
  if (content.isUnreadable || content.fillFrom) {
    const copy = yield* memoryCopy(cache, disk, purpose);
    const backup = copy?.isNewer ? undefined : yield* ifPossible(readFallback(disk, disk.bak));
    fillUnreadable(content, (backup ?? copy)?.content);
  }
  if (!found.journal) return { file, content, journal: undefined, losses };
  // A file that was deleted on purpose stays deleted, whatever its journal holds.
  const { journal, loss } = replay(file && content, found.journal, content.isUnreadable);
  const { bytes } = found.journal;
  if (loss) losses.push({ message: `${disk.journal} ${loss}`, path: disk.journal, bytes });
  return { file, content, journal, losses };
}

function* keep(disk: Disk, { message, path, bytes }: Loss, { log, clock }: LoadOptions): Steps {
  log(`${message} The original is kept as ${yield* keepOriginal(disk, path, bytes, clock())}.`);
}

function* accept(cache: CacheFile, disk: Disk, loaded: Loaded, { log }: LoadOptions): Steps {
  const { file, content, journal, restored } = loaded;
  // A synchronous look at the backup would read all of it, and can be done without.
  const info = file && !disk.isSync ? yield* ifPossible(statFile(disk.fs, disk.bak)) : undefined;
  const stillRestored = sameFile(file, cache.state.file) ? lastRestore(cache) : [];
  cache.memory.load(content);
  cache.state = {
    status: content.losses.length > 0 ? 'lossy' : 'sound',
    file: infoOfFile(file),
    journal,
    backup: file && { info: infoOfFile(info) },
  };
  const { problems = [] } = content;
  logNewTypos(cache, problems, disk.file, log);
  cache.problems?.set([...(restored ? [restored] : stillRestored), ...problems]);
}

/** Memory is a commit ahead of the backup, unless another process has committed since. */
function* memoryCopy(
  cache: CacheFile,
  disk: Disk,
  purpose: Purpose,
): Steps<MemoryCopy | undefined> {
  const { memory, state } = cache;
  if (!memory.isLoaded) return undefined;
  const backup = yield* statFile(disk.fs, disk.bak);
  const isNewer =
    purpose !== 'open' && state.backup !== undefined && sameFile(backup, state.backup.info);
  return { content: { ...memory.savedContent(), checkpoint: state.journal?.last }, isNewer };
}
