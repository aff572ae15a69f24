import { ifPossible, type Steps } from '../../../base/steps.js';
import type { EntryInfo } from '../../backend.js';
import { infoOf, matcher } from '../../entry.js';
import { sameRow } from '../../row.js';
import { fingerprint } from '../format/checksum.js';
import type { JournalPosition } from '../format/content.js';
import type { Review } from '../format/file-format.js';
import { renderLine } from '../format/journal-lines.js';
import { type CacheFile, type FileState, infoOfFile, type Journal } from '../state/file-state.js';
import type { Saving } from '../state/unsaved.js';
import { type Commit, commit, type Rendered, rollBack } from './commit.js';
import {
  type Disk,
  readFile,
  removeFile,
  sameFile,
  statFile,
  syncFolder,
  writeError,
} from './disk.js';
import { examine } from './inspect.js';
import { startJournal } from './journal.js';
import { lastRestore } from './problems.js';

/** A journal may grow to this share of the cache file, and to `SMALLEST_LIMIT` beside any. */
const JOURNAL_SHARE = 0.5;
const SMALLEST_LIMIT = 256 * 1024;
/** A journal that took fewer lines than this would cost more syncs than it saves. */
const FEWEST_LINES = 4;
/** About what a line takes for each change, besides the entry. */
const CHANGE_BYTES = 40;

/**
 * How a save is made. `append` uses the journal where it can, and is otherwise a `commit`. A
 * `checkpoint` is a commit even if nothing is unsaved, so long as there is a journal to take in.
 */
export type SaveMethod = 'append' | 'commit' | 'checkpoint';

/** Takes the writes of a failed save out of memory. It can be repeated. */
type Undo = (() => void) | undefined;

/**
 * Puts the unsaved changes on disk, under the lock and after a load. If that fails and `undo` takes
 * them out of the memory, the files go back too. Without `undo` they stay unsaved.
 */
export function* save(cache: CacheFile, disk: Disk, method: SaveMethod, undo?: Undo): Steps {
  const { unsaved, table } = cache.memory;
  const { erasures } = unsaved;
  const { status, journal } = cache.state;
  try {
    const isNeeded =
      unsaved.size > 0 ||
      status === 'lossy' ||
      (journal && (method === 'checkpoint' || journal.status === 'closed')) ||
      (erasures.length > 0 && (yield* hasTrace(cache, disk)));
    if (!isNeeded) return unsaved.markSaved({ changes: [], erasures }, table.rows);
    // A new file must not take up the journal of one that was deleted.
    if (method === 'append' && !cache.state.file) cache.memory.voidEarlierJournals();
    const saving = unsaved.startSaving(table.rows);
    const isAppend = method === 'append' && fitsJournal(cache.state, saving);
    yield* (isAppend ? append : rewrite)(cache, disk, saving, undo);
  } catch (error) {
    undo?.();
    cache.state = { ...cache.state, status: 'unverified' };
    throw error;
  }
}

/** The one choice between a line and a commit. It is made before any file is touched. */
function fitsJournal({ status, file, journal }: FileState, { changes, erasures }: Saving): boolean {
  // An erasure needs a commit, since the file or the journal still holds what it removed.
  if (status !== 'sound' || !file || erasures.length > 0) return false;
  if (journal && journal.status !== 'open') return false;
  const limit = Math.max(file.size * JOURNAL_SHARE, SMALLEST_LIMIT);
  let size = 0;
  for (const { key, after } of changes)
    size += CHANGE_BYTES + (after ? after.end - after.start : key.length);
  return size <= limit / FEWEST_LINES && size + (journal?.size ?? 0) <= limit;
}

function* append(cache: CacheFile, disk: Disk, saving: Saving, undo: Undo): Steps {
  const { unsaved, table } = cache.memory;
  cache.state.journal ??= yield* startJournal(disk, cache.memory.newJournalId());
  const { journal } = cache.state;
  const { id, line } = journal.last as JournalPosition;
  const next = { id, line: line + 1 };
  const changes = saving.changes.map(({ key, before, after }) => {
    if (!journal.bases.has(key)) journal.bases.set(key, fingerprint(before));
    return { key, base: journal.bases.get(key) as number | null, after };
  });
  const bytes = renderLine({ ...next, changes }, journal.isTorn);
  try {
    yield () => disk.fs.append?.(disk.journal, bytes, journal.size, disk.lock);
  } catch (error) {
    // Another user's journal cannot be opened, but the files in a shared folder can be replaced.
    if ((error as { code?: unknown })?.code === 'EACCES')
      return yield* rewrite(cache, disk, saving, undo);
    if (undo) {
      undo();
      yield* ifPossible(cancelLine(cache, disk, next, bytes));
    }
    throw error;
  }
  cache.state.journal = {
    ...journal,
    size: journal.size + bytes.length,
    isTorn: false,
    last: next,
  };
  unsaved.markSaved(saving, table.rows);
}

/** A refused line may be whole in the journal, and cannot be taken out. A checkpoint past it voids it. */
function* cancelLine(
  cache: CacheFile,
  disk: Disk,
  line: JournalPosition,
  bytes: Uint8Array,
): Steps {
  const { unsaved, table } = cache.memory;
  const journal = cache.state.journal as Journal;
  const found = yield* ifPossible(statFile(disk.fs, disk.journal));
  // A line counts even without its line break.
  if (found && found.size >= journal.size && found.size < journal.size + bytes.length - 1) return;
  journal.last = line;
  yield* rewrite(cache, disk, unsaved.startSaving(table.rows), undefined);
}

/** A commit. With a journal it is a checkpoint: the new file says how much of that it holds. */
function* rewrite(cache: CacheFile, disk: Disk, saving: Saving, undo: Undo): Steps {
  const { memory, state } = cache;
  const { unsaved, table } = memory;
  const { file, journal } = state;
  const render = (): ReturnType<typeof reviewed> =>
    reviewed(cache, disk, memory.render(journal?.last));
  const { problems, ...rendered } = render();
  const isErasing = saving.erasures.length > 0;
  const attempt: Commit = {
    ...rendered,
    replaces: file,
    backup: backupFor(cache, disk, isErasing),
  };
  let next: CacheFile['state'];
  try {
    next = { status: 'sound', file: infoOfFile(yield* commit(disk, attempt)) };
    if (journal) next.journal = yield* dropJournal(disk, journal, isErasing);
  } catch (error) {
    undo?.();
    if (undo || !attempt.reached) yield* ifPossible(rollBack(disk, attempt, render));
    // Even if the lock was lost, a commit that has happened must not be made again.
    throw attempt.reached === 'renamed' ? writeError(disk.file, error) : error;
  }
  unsaved.markSaved(saving, table.rows);
  memory.noteWritten(attempt.bytes);
  cache.problems?.set([...lastRestore(cache), ...problems]);
  const older: EntryInfo[] = [];
  if (attempt.backup === 'previous') {
    for (const { before } of saving.changes) if (before) older.push(infoOf(before));
  }
  const info = infoOfFile(yield* ifPossible(statFile(disk.fs, disk.bak)));
  cache.state = { ...next, backup: { info, older: attempt.backup === 'keep' ? undefined : older } };
}

/** The new file with its backup, and the typos that it still has. A write adds none. */
function reviewed(
  { memory, problems }: CacheFile,
  { format }: Disk,
  bytes: Uint8Array,
): Rendered & Pick<Review, 'problems'> {
  const mayHaveTypos = !problems || problems.list.length > 0;
  const review = mayHaveTypos ? format.review?.(bytes, memory.table.rows) : undefined;
  return { bytes, copy: review?.backup ?? bytes, problems: review?.problems ?? [] };
}

function backupFor({ state }: CacheFile, { format }: Disk, isErasing: boolean): Commit['backup'] {
  const { status, file, journal, backup } = state;
  if (status === 'lossy' && backup?.info && !isErasing && !journal) return 'keep';
  if (format.backup === 'current') return 'copy';
  // The file that a checkpoint replaces is many writes behind, and would be a poor backup.
  return isErasing || !file || journal || status === 'lossy' ? 'copy' : 'previous';
}

/** A spent journal that stays does no harm, unless it may hold what was just erased. */
function* dropJournal(
  disk: Disk,
  journal: Journal,
  isErasing: boolean,
): Steps<Journal | undefined> {
  try {
    yield* removeFile(disk, disk.journal);
    if (isErasing) yield* syncFolder(disk);
    return undefined;
  } catch (error) {
    // Whoever took the lock over removes the journal as they load it.
    if (isErasing && !disk.lock?.isLost?.()) throw error;
    return { ...journal, status: 'spent', version: undefined, bases: new Map() };
  }
}

/** Whether a side file could bring back something that the unsaved erasures select. */
function* hasTrace(cache: CacheFile, { fs, tmp, bak, format }: Disk): Steps<boolean> {
  const { memory, state } = cache;
  const { erasures } = memory.unsaved;
  if (state.journal || (yield* statFile(fs, tmp))) return true;
  const info = yield* statFile(fs, bak);
  if (!info) return false;
  const remembered = sameFile(info, state.backup?.info) ? state.backup : undefined;
  let older = remembered?.older;
  if (!older) {
    const backup = yield* readFile(fs, bak);
    const content = backup && examine(backup, bak, format).content;
    if (content?.losses.length !== 0) return true;
    older = [...content.rows.values()]
      .filter((row) => !sameRow(memory.savedRow(row.key), row))
      .map(infoOf);
    if (remembered) remembered.older = older;
  }
  return erasures.some((filter) => older.some(matcher(filter)));
}
