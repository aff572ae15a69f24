import { CacheError } from '../../../base/errors.js';
import type { Steps } from '../../../base/steps.js';
import { emptyContent, type FileContent } from '../format/content.js';
import { restore } from './commit.js';
import { type Disk, readFile, replaceFile, statFile } from './disk.js';
import { type Damaged, examine } from './inspect.js';
import { replay } from './journal.js';
import { keepOriginal } from './side-files.js';

/** An earlier state of the cache: a side file, or with no `path`, what is in memory. */
export interface Fallback {
  content: FileContent;
  path?: string;
  bytes?: Uint8Array;
}

/** What memory held before the damage, and whether `.bak` is known to be older than that. */
export interface MemoryCopy {
  content: FileContent;
  isNewer: boolean;
}

/** What should take the place of a damaged file. */
export interface Recovery extends Fallback {
  /** Ends the sentence "It was …". */
  outcome: string;
  hasBackup: boolean;
  /** Which of the journal's changes are not in `content`, if any. */
  journalLoss?: string | undefined;
}

/**
 * The best readable side file. One that cannot be read at all throws: it may be the only good
 * copy. If the cache file is missing, a whole `.tmp` was about to take its place.
 */
export function* findFallback(disk: Disk, { file, damage }: Damaged): Steps<Fallback | undefined> {
  for (const path of file ? [disk.bak, disk.tmp] : [disk.tmp, disk.bak]) {
    const fallback = yield* readFallback(disk, path);
    if (fallback) return fallback;
    // Only a backup of ours shows that other JSON at this path is not some other program's.
    if (damage.code === 'NOT_A_CACHE_FILE') throw damage;
  }
  return undefined;
}

/** A side file, if it is there and can be parsed. */
export function* readFallback({ fs, format }: Disk, path: string): Steps<Fallback | undefined> {
  const file = yield* readFile(fs, path);
  const content = file && examine(file, path, format).content;
  return content && { path, bytes: file.bytes, content };
}

/** Works out what a damaged file held, journal included. It changes nothing. */
export function* planRecovery(disk: Disk, found: Damaged, memory?: MemoryCopy): Steps<Recovery> {
  const sideFile = yield* findFallback(disk, found);
  const fallback: Fallback | undefined =
    memory && (memory.isNewer || !sideFile) ? memory : sideFile;
  const lines = found.file && disk.format.salvage?.(found.file.bytes, fallback?.content);
  const hasBackup = sideFile !== undefined;
  let recovery: Recovery;
  let isFromBackup: FileContent['isUnreadable'] = () => true;

  if (lines) {
    isFromBackup = lines.isUnreadable;
    const rest = fallback ? `, and the rest taken from ${fallback.path ?? 'memory'}` : '';
    recovery = { content: lines, outcome: `rebuilt from its good lines${rest}`, hasBackup };
  } else if (fallback) {
    const outcome = fallback.path ? `restored from ${fallback.path}` : 'rewritten';
    recovery = { ...fallback, outcome, hasBackup };
  } else recovery = { content: emptyContent(), outcome: 'reset', hasBackup };

  if (!found.journal) return recovery;
  const { journal, loss } = replay(recovery.content, found.journal, isFromBackup);
  const content = { ...recovery.content, checkpoint: journal.last };
  return {
    content,
    outcome: `${recovery.outcome}, with its journal`,
    hasBackup,
    journalLoss: loss,
  };
}

/** Replaces a damaged file, keeps its bytes, and returns where and what to log. */
export function* recover(
  disk: Disk,
  found: Damaged,
  plan: Recovery,
  now: number,
): Steps<{ message: string; keptAs: string | undefined }> {
  const { file, damage } = found;
  const kept = file && (yield* keepOriginal(disk, disk.file, file.bytes, now));
  // An unreadable backup is moved out of the next commit's way: it may be the easier one to fix.
  if (!plan.hasBackup && (yield* statFile(disk.fs, disk.bak))) {
    yield* replaceFile(disk, disk.bak, `${disk.bak}.damaged`);
  }
  const bytes =
    plan.path === disk.tmp ? undefined : (plan.bytes ?? disk.format.render(plan.content));
  yield* restore(disk, file, bytes);
  const original = kept ? ` The original is kept as ${kept}.` : '';
  return { message: `${damage.message} It was ${plan.outcome}.${original}`, keptAs: kept };
}

/** The error for damage that `enableRecovery: false` leaves alone. */
export function unrecovered(damage: CacheError): CacheError {
  if (damage.code !== 'FILE_CORRUPT') return damage;
  const message = `${damage.message} Fix or delete it, or set enableRecovery.`;
  return new CacheError(damage.code, message, { path: damage.path, cause: damage.cause });
}
