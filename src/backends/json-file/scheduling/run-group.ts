// The one path of every write: apply it to memory, save it, and tell its caller. With `writeDelay`
// the save is left for later.

import { ignore } from '../../../base/logger.js';
import type { Steps } from '../../../base/steps.js';
import type { EntryFilter, WriteBatch } from '../../backend.js';
import { isErasure } from '../../entry.js';
import type { Disk } from '../disk/disk.js';
import type { WorkingCopy, Written } from '../state/working-copy.js';
import type { Call, Group } from './call-queue.js';
import type { FileHandle } from './file-handle.js';
import type { KeptLock, LockUse } from './kept-lock.js';

/** A call that has run, and whose caller has yet to hear. */
export interface Outcome {
  settle(value: unknown): void;
  value: unknown;
  applied?: Written | undefined;
}

/** Why a load or a save failed. */
interface Failure {
  error: unknown;
}

/** Runs a group's calls in order, in its turn. `closeGroup` lets no more of them join. */
export async function runGroup(
  file: FileHandle,
  group: Group,
  closeGroup: () => void,
): Promise<Outcome[]> {
  if (isDelayed(file)) closeGroup();
  let failure: Failure | undefined;
  if (mustLoadFirst(file, group)) failure = await tryToLoad(file);
  answerLeadingReads(file, group, failure);

  const isBlind = failure !== undefined || file.cache.state.status === 'unverified';
  if (!group.calls.some((call) => needsLock(file, call, isBlind))) {
    closeGroup();
    const outcomes = runCalls(file, group);
    group.markDone();
    return outcomes;
  }
  try {
    return await runUnderLock(file, group, closeGroup);
  } catch (error) {
    closeGroup();
    return runAfterRefusal(file, group, { error }, isBlind);
  }
}

function tryToLoad(file: FileHandle): Promise<Failure | undefined> {
  return file.load().then(
    () => undefined,
    (error: unknown) => ({ error }),
  );
}

function isDelayed({ config }: FileHandle): boolean {
  return config.writeDelay !== undefined;
}

/** Reads and delayed writes take no lock, and so cannot count on the load that comes with it. */
function mustLoadFirst(file: FileHandle, { calls, batches }: Group): boolean {
  const startsWithRead = !calls[0]?.batch;
  if (!file.isOpen) return isDelayed(file) || startsWithRead;
  if (!isDelayed(file) || file.lock.isReserved) return false;
  // A delayed removal must reach what other processes wrote before it.
  return batches.some(({ remove }) => isErasure(remove));
}

function answerLeadingReads(file: FileHandle, group: Group, failure: Failure | undefined): void {
  for (const read of group.takeLeadingReads()) {
    if (failure && !file.isOpen) read.reject(failure.error);
    else settle(runCall(read, file.cache.memory));
  }
}

/** `isBlind` is set if memory may lack something that the file holds. */
function needsLock(file: FileHandle, call: Call, isBlind: boolean): boolean {
  const { batch } = call;
  if (!batch) return false;
  if (!isDelayed(file) || !file.isOpen) return true;
  if (mustSaveAtOnce(call, file.lock)) return true;
  if (file.lock.isReserved) return false;
  if (isConditional(batch)) return true;
  return isBlind && isErasure(batch.remove);
}

async function runUnderLock(
  file: FileHandle,
  group: Group,
  closeGroup: () => void,
): Promise<Outcome[]> {
  const { batches } = group;
  let outcomes: Outcome[] = [];
  await file.change({
    purpose: isClear(batches[0]) ? 'clear' : 'write',
    isDelayed: isDelayed(file),
    isRemoval: () => batches.some(({ remove, scrub }) => remove || scrub),
    *work(disk) {
      // As late as possible, so that writes made while we waited for the lock come along.
      closeGroup();
      const { erasures } = file.cache.memory.unsaved;
      outcomes = runCalls(file, group);
      const use = yield* saveOrReserve(file, group, outcomes, disk, erasures);
      group.markDone();
      return use;
    },
  });
  return outcomes;
}

/** A save that fails takes the calls back, and leaves the `erasures` that were unsaved before them. */
function* saveOrReserve(
  file: FileHandle,
  group: Group,
  outcomes: Outcome[],
  disk: Disk,
  erasures: readonly EntryFilter[],
): Steps<LockUse> {
  if (!outcomes.some(hasEffect)) return undefined;
  if (canSaveLater(file, group)) return 'reserved';
  group.noteUncommitted(outcomes.flatMap(({ applied }) => applied?.changes ?? []));
  return yield* file.save(disk, file.config.saveMethod, () => {
    file.cache.memory.revert(group.uncommitted, erasures);
    group.noteUncommitted([]);
  });
}

function canSaveLater(file: FileHandle, { calls }: Group): boolean {
  if (!isDelayed(file)) return false;
  // The file could not be repaired, so a save would fail as well.
  if (file.cache.state.status === 'unverified') return true;
  return !calls.some((call) => mustSaveAtOnce(call, file.lock));
}

/** The calls that only waited behind a refused write go ahead, as if it had never been made. */
async function runAfterRefusal(
  file: FileHandle,
  group: Group,
  { error }: Failure,
  isBlind: boolean,
): Promise<Outcome[]> {
  const hasReads = group.calls.some(({ query }) => query);
  if (hasReads && !file.isOpen) await file.load().catch(ignore);
  group.markDone();
  return group.calls.map((call) => {
    const isRefused = call.batch ? needsLock(file, call, isBlind) : !file.isOpen;
    if (isRefused) return { settle: call.reject, value: error };
    return runCall(call, file.cache.memory);
  });
}

function runCalls({ cache }: FileHandle, { calls }: Group): Outcome[] {
  return calls.map((call) => runCall(call, cache.memory));
}

/** Runs one call against memory. */
export function runCall(call: Call, memory: WorkingCopy): Outcome {
  const { batch, follower, query, resolve, reject } = call;
  try {
    if (!batch) return { settle: resolve, value: query?.(memory.table) };
    const applied = memory.apply(batch, follower);
    return { settle: resolve, value: applied.result, applied };
  } catch (error) {
    // One write past a limit must not fail the others in its group.
    return { settle: reject, value: error };
  }
}

/** Tells a caller how their call went. */
export function settle(outcome: Outcome): void {
  outcome.settle(outcome.value);
}

/** Whether a call has left something to save. */
export function hasEffect({ applied }: Outcome): boolean {
  return applied?.needsSave === true;
}

/** Whether a batch depends on what other processes have written. */
export function isConditional({ expect, expire, erasuresSeen }: WriteBatch): boolean {
  return Boolean(expect?.length || expire) || erasuresSeen !== undefined;
}

/** If the lock is taken over during a pause, only an update that can be run again loses nothing. */
export function mustSaveAtOnce({ batch = {}, follower }: Call, lock: KeptLock): boolean {
  const { expect, erasuresSeen, put } = batch;
  const isFetched = erasuresSeen !== undefined;
  const isUpdate = Boolean(expect?.length && put?.length) && !isFetched;
  if (!isUpdate || follower?.redo) return false;
  return lock.canBeLost;
}

/** Whether a batch removes everything, and so has no use for what a damaged file held. */
function isClear({ remove }: WriteBatch = {}): boolean {
  return isErasure(remove) && !remove.keys && !remove.tags && !remove.prefix;
}
