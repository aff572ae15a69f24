import { CacheError } from '../../../base/errors.js';
import { emptyContent, type FileContent } from '../format/content.js';
import { salvage } from '../format/salvage.js';
import { renderContent } from '../format/serializer.js';
import { restore } from './commit.js';
import { type Disk, readFile, replaceFile, statFile } from './disk.js';
import { type Damaged, examine } from './inspect.js';
import { replay } from './journal.js';
import { keepOriginal } from './side-files.js';
import type { Steps } from './steps.js';

/** An earlier state of the cache: a side file, or with no `path`, what is in memory. */
export interface Spare {
  content: FileContent;
  path?: string;
  bytes?: Uint8Array;
}

/** What memory held before the damage, and whether `.bak` is known to be older than that. */
export interface Remembered {
  content: FileContent;
  isNewer: boolean;
}

/** What should take the place of a damaged file. */
export interface Recovery extends Spare {
  /** Ends the sentence "It was …". */
  outcome: string;
  hasBackup: boolean;
}

/**
 * The best readable side file. One that cannot be read at all throws: it may be the only good
 * copy. If the cache file is missing, a whole `.tmp` was about to take its place.
 */
export function* findSpare(disk: Disk, { file, damage }: Damaged): Steps<Spare | undefined> {
  for (const path of file ? [disk.bak, disk.tmp] : [disk.tmp, disk.bak]) {
    const spare = yield* readSpare(disk, path);
    if (spare) return spare;
    // Only a backup of ours shows that other JSON at this path is not some other program's.
    if (damage.code === 'NOT_A_CACHE_FILE') throw damage;
  }
  return undefined;
}

/** A side file, if it is there and can be parsed. */
export function* readSpare({ fs }: Disk, path: string): Steps<Spare | undefined> {
  const file = yield* readFile(fs, path);
  const content = file && examine(file, path).content;
  return content && { path, bytes: file.bytes, content };
}

/** Works out what a damaged file held, journal included. It changes nothing. */
export function* planRecovery(disk: Disk, found: Damaged, memory?: Remembered): Steps<Recovery> {
  const sideFile = yield* findSpare(disk, found);
  const spare: Spare | undefined = memory && (memory.isNewer || !sideFile) ? memory : sideFile;
  const lines = found.file && salvage(found.file.bytes);
  const hasBackup = sideFile !== undefined;
  let recovery: Recovery;
  let isOlder = (_key: string): boolean => true;

  if (lines && !(lines.isCutShort && spare)) {
    isOlder = fillLost(lines.content, spare?.content);
    const rest = spare ? `, and the rest taken from ${spare.path ?? 'memory'}` : '';
    recovery = { content: lines.content, outcome: `rebuilt from its good lines${rest}`, hasBackup };
  } else if (spare) {
    const outcome = spare.path ? `restored from ${spare.path}` : 'rewritten';
    recovery = { ...spare, outcome, hasBackup };
  } else recovery = { content: emptyContent(), outcome: 'reset', hasBackup };

  if (!found.journal) return recovery;
  const { last } = replay(recovery.content, found.journal, isOlder);
  const content = { ...recovery.content, checkpoint: last, layout: undefined };
  return { content, outcome: `${recovery.outcome}, with its journal`, hasBackup };
}

/** Takes the entries that could not be read from an earlier state, and returns the test for them. */
export function fillLost(content: FileContent, spare?: FileContent): (key: string) => boolean {
  const { rows, isLost } = content;
  const taken = new Set<string>();
  for (const [key, row] of spare?.rows ?? []) {
    if (rows.has(key) || !isLost?.(key)) continue;
    rows.set(key, row);
    taken.add(key);
  }
  // Keys that a journal goes on to add were missing here, too.
  return (key) => taken.has(key) || (isLost?.(key) ?? false);
}

/** Replaces a damaged file, keeps its bytes, and returns what to tell the user. */
export function* recover(disk: Disk, found: Damaged, plan: Recovery, now: number): Steps<string> {
  const { file, damage } = found;
  const kept = file && (yield* keepOriginal(disk, '', file.bytes, now));
  // An unreadable backup is moved out of the next commit's way: it may be the easier one to mend.
  if (!plan.hasBackup && (yield* statFile(disk.fs, disk.bak))) {
    yield* replaceFile(disk, disk.bak, `${disk.bak}.damaged`);
  }
  const bytes = plan.path === disk.tmp ? undefined : (plan.bytes ?? renderContent(plan.content));
  yield* restore(disk, file, bytes);
  return `${damage.message} It was ${plan.outcome}.${kept ? ` The original is kept as ${kept}.` : ''}`;
}

/** The error for damage that `enableRecovery: false` leaves alone. */
export function unrecovered(damage: CacheError): CacheError {
  if (damage.code !== 'FILE_CORRUPT') return damage;
  const message = `${damage.message} Mend or delete it, or set enableRecovery.`;
  return new CacheError(damage.code, message, { path: damage.path, cause: damage.cause });
}
