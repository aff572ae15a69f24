// The one path of every write: apply it to memory, save it, and tell its caller. With `writeDelay`
// the save is left for later.

import { ignore } from '../../../base/logger.js';
import type { Steps } from '../../../base/steps.js';
import type { WriteBatch } from '../../backend.js';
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

/** Runs a group's calls in order, in its turn. `closeGroup` lets no more of them join. */
export async function runGroup(
  file: FileHandle,
  group: Group,
  closeGroup: () => void,
): Promise<Outcome[]> {
  const { cache, lock, config } = file;
  const { memory } = cache;
  const { calls, batches } = group;
  const isDelayed = config.writeDelay !== undefined;
  if (isDelayed) closeGroup();

  // Reads and delayed writes take no lock, and so load here. A delayed removal reloads, so that it
  // reaches what other processes wrote before it.
  const mustLoad = file.isOpen
    ? isDelayed && !lock.isReserved && batches.some(({ remove }) => isErasure(remove))
    : isDelayed || !calls[0]?.batch;
  const failure = mustLoad && (await file.load().then(ignore, (error: unknown) => ({ error })));
  for (const read of group.takeLeadingReads()) {
    if (failure && !file.isOpen) read.reject(failure.error);
    else settle(runCall(read, memory));
  }

  const isBlind = Boolean(failure) || cache.state.status === 'unverified';
  const needsLock = (call: Call): boolean => {
    const { batch } = call;
    if (!batch) return false;
    if (!isDelayed || !file.isOpen || mustSaveAtOnce(call, lock)) return true;
    return !lock.isReserved && (isConditional(batch) || (isBlind && isErasure(batch.remove)));
  };
  let outcomes: Outcome[] = [];
  const runAll = (): void => {
    // As late as possible, so that writes made while we waited for the lock come along.
    closeGroup();
    outcomes = calls.map((call) => runCall(call, memory));
  };
  function* runAndSave(disk: Disk): Steps<LockUse> {
    const { erasures } = memory.unsaved;
    runAll();
    const canWait =
      isDelayed &&
      (cache.state.status === 'unverified' || !calls.some((call) => mustSaveAtOnce(call, lock)));
    let use: LockUse;
    if (outcomes.some(hasEffect) && canWait) use = 'reserved';
    else if (outcomes.some(hasEffect)) {
      group.noteUncommitted(outcomes.flatMap(({ applied }) => applied?.changes ?? []));
      use = yield* file.save(disk, config.saveMethod, () => {
        memory.revert(group.uncommitted, erasures);
        group.noteUncommitted([]);
      });
    }
    group.markDone();
    return use;
  }

  try {
    if (calls.some(needsLock)) {
      const purpose = isClear(batches[0]) ? 'clear' : 'write';
      const isRemoval = (): boolean => batches.some(({ remove, scrub }) => remove || scrub);
      await file.change({ purpose, isDelayed, isRemoval, work: runAndSave });
    } else {
      runAll();
      group.markDone();
    }
    return outcomes;
  } catch (error) {
    // The calls that only waited behind a refused write go ahead, as if it had never been made.
    closeGroup();
    if (!file.isOpen && calls.some(({ query }) => query)) await file.load().catch(ignore);
    group.markDone();
    return calls.map((call) => {
      const isRefused = call.batch ? needsLock(call) : !file.isOpen;
      return isRefused ? { settle: call.reject, value: error } : runCall(call, memory);
    });
  }
}

/** Runs one call against memory. */
export function runCall(call: Call, memory: WorkingCopy): Outcome {
  const { batch, follower, query, resolve, reject } = call;
  try {
    const applied = batch && memory.apply(batch, follower);
    return { settle: resolve, value: applied ? applied.result : query?.(memory.table), applied };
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
export function isConditional({ expect, erasuresSeen }: WriteBatch): boolean {
  return Boolean(expect?.length) || erasuresSeen !== undefined;
}

/** If the lock is taken over during a pause, only an update that can be run again loses nothing. */
export function mustSaveAtOnce({ batch = {}, follower }: Call, lock: KeptLock): boolean {
  const { expect, erasuresSeen, put } = batch;
  const isUpdate = Boolean(expect?.length && put?.length) && erasuresSeen === undefined;
  return isUpdate && !follower?.redo && lock.canBeLost;
}

/** Whether a batch removes everything, and so has no use for what a damaged file held. */
function isClear({ remove }: WriteBatch = {}): boolean {
  return isErasure(remove) && !remove.keys && !remove.tags && !remove.prefix;
}
