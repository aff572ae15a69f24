// The lock is a folder, `<file>.lock`, with one folder in it that names the holder. The holder
// changes files only by paths that lead through its own folder. Taking the lock from a holder that
// has gone quiet removes that folder, so if it was only paused, its next step fails instead of
// overwriting a later commit. (A journal that it has open is sealed: see seal.ts.)
//
// No lock library on npm fences off its last holder like this, which is why they must wait many
// seconds before a takeover, and are still unsafe after one.

import fs from 'node:fs';
import path from 'node:path';
import { CacheError } from '../../base/errors.js';
import { sleep } from '../../base/timers.js';
import { uptime } from './clock.js';
import { attempt, failsWith, hasCode, isWindows } from './errno.js';
import { makeFolder } from './folders.js';
import { handOverLock, NodeLock, takeDutyToYield } from './held-lock.js';
import {
  evict,
  holderName,
  isAbandoned,
  LEASE_MS,
  makePrivateFolder,
  removeEmptyLock,
  WAITING,
} from './lock-holder.js';
import { pause, run, runSync, type Steps } from './steps.js';

const POLL_MS = 4;

/** How often in a row Windows must refuse a lock that is not there before we believe it. */
const MOST_REFUSALS = 10;

/** Waits for the lock on a cache file. */
export async function acquireLock(
  file: string,
  timeoutMs: number,
  losses: number,
): Promise<NodeLock> {
  if (takeDutyToYield(file)) await sleep(POLL_MS + 1);
  return run(waitForLock(file, LEASE_MS * 2 ** losses, timeoutMs));
}

/** Waits for the lock at exit, blocking the thread. A commit of ours under way will never end. */
export function acquireLockNow(file: string, timeoutMs: number): NodeLock {
  // No heartbeat runs while the thread is blocked, so the lease must cover the whole save.
  return handOverLock(file, timeoutMs) ?? runSync(waitForLock(file, timeoutMs, timeoutMs));
}

function* waitForLock(file: string, lease: number, timeoutMs: number): Steps<NodeLock> {
  const lock = `${file}.lock`;
  const deadline = uptime() + timeoutMs;
  for (;;) {
    const folder = tryLock(lock, file, lease);
    if (folder) return new NodeLock(file, folder, timeoutMs);
    // Also when the time is up, so that an idle holder lets go before the caller tries again.
    askFor(lock);
    if (uptime() >= deadline) {
      const message = `Another process holds ${lock}. Try again, or raise lockTimeout. If none is running, check access to that folder, or delete it.`;
      throw new CacheError('LOCK_TIMEOUT', message, { path: file });
    }
    yield* pause(1 + Math.random() * (POLL_MS - 1));
  }
}

function askFor(lock: string): void {
  attempt(() => {
    // A symlink in the lock's place could lead anywhere.
    if (!fs.lstatSync(lock).isDirectory()) return;
    fs.writeFileSync(path.join(lock, WAITING), '', { flag: 'wx', mode: 0o600 });
  });
}

/** Returns the new holder's folder, unless the lock is taken. */
function tryLock(lock: string, file: string, lease: number): string | undefined {
  if (!createLock(lock) && !isVacant(lock, file)) return undefined;
  const own = path.join(lock, holderName(lease));
  try {
    makePrivateFolder(own);
    // Several can enter an empty lock at once, so the holder is whoever is alone in it.
    if (holders(lock).join() === own) return own;
  } catch (error) {
    attempt(() => fs.rmdirSync(own));
    removeEmptyLock(lock);
    if (!hasCode(error, 'ENOENT') && !mayBeBeingDeleted(error)) throw error;
  }
  attempt(() => fs.rmdirSync(own));
  return undefined;
}

/** Returns whether the lock's folder is new. */
function createLock(lock: string): boolean {
  for (let refusals = 0; ; refusals++) {
    try {
      makePrivateFolder(lock);
      return true;
    } catch (error) {
      if (hasCode(error, 'EEXIST')) return false;
      if (refusals === MOST_REFUSALS) throw error;
      if (hasCode(error, 'ENOENT')) makeFolder(path.dirname(lock));
      else if (!mayBeBeingDeleted(error)) throw error;
      // If nothing is there, the deletion has just ended, or we may not write to the folder.
      else if (!failsWith('ENOENT', () => fs.statSync(lock))) return false;
    }
  }
}

function mayBeBeingDeleted(error: unknown): boolean {
  return isWindows() && hasCode(error, 'EPERM');
}

function holders(lock: string): string[] {
  return fs
    .readdirSync(lock)
    .filter((name) => name !== WAITING)
    .map((name) => path.join(lock, name));
}

/**
 * Evicts holders that are dead or have gone quiet, and returns whether the lock can be entered. It is
 * not made anew, since on Windows the waiters who look into it would keep it from being deleted.
 */
function isVacant(lock: string, file: string): boolean {
  try {
    const all = holders(lock);
    const abandoned = all.filter(isAbandoned);
    if (abandoned.length < all.length || !fs.lstatSync(lock).isDirectory()) return false;
    evict(abandoned, file);
  } catch (error) {
    // Waiting would not help, and would end in blaming another process.
    if (hasCode(error, 'ENOSPC', 'EDQUOT', 'EROFS')) throw error;
    // Another user's lock cannot be looked into, but can be removed if it is empty.
    return hasCode(error, 'EACCES') && removeEmptyLock(lock) && createLock(lock);
  }
  // Whoever still waits asks again.
  attempt(() => fs.unlinkSync(path.join(lock, WAITING)));
  return true;
}
