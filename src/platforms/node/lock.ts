// The lock is a folder, `<file>.lock`, with one folder in it that names the holder. The holder
// changes files only by paths that lead through its own folder. Taking the lock from a holder that
// has gone quiet removes that folder, so if it was only paused, its next step fails instead of
// overwriting a later commit. (A journal that it has open is sealed: see append.ts.)
//
// No lock library on npm fences off its last holder like this, which is why they must wait many
// seconds before a takeover, and are still unsafe after one.

import fs from 'node:fs';
import path from 'node:path';
import type { FileLock } from '../../backends/json-file/storage/file-system.js';
import { CacheError } from '../../base/errors.js';
import type { Unsubscribe } from '../../base/listeners.js';
import { sleep } from '../../base/timers.js';
import { Appender, JOURNAL_SUFFIX, sealJournal } from './append.js';
import { attempt, failsWith, hasCode, isWindows } from './errno.js';
import { makeFolder } from './folders.js';
import { startHeartbeat } from './heartbeat.js';
import {
  evict,
  holderName,
  isAbandoned,
  LEASE_MS,
  makePrivateFolder,
  pathThrough,
  removeHolder,
  touch,
} from './lock-holder.js';
import { pause, run, runSync, type Steps } from './steps.js';

const HEARTBEAT_MS = 100;
const POLL_MS = 4;
/** The file by which waiters ask a busy writer to let them in between its commits. */
const WAITING = 'waiting';

/** How often in a row Windows must refuse a lock that is not there before we believe it. */
const MOST_REFUSALS = 10;

/** The locks this thread holds. */
const held = new Set<NodeLock>();
/** The cache files whose lock an exit save will take over. */
const keptAtExit = new Set<{ file: string }>();
/** The cache files on which this thread lets a waiter go first. */
const yielding = new Set<string>();

/** A held lock. Its steps are synchronous: they are small, and must also work at exit. */
export class NodeLock implements FileLock {
  readonly file: string;
  /** How long a change may wait for a file that another program holds. */
  patience: number;
  private readonly folder: string;
  private readonly stopHeartbeat: Unsubscribe;
  private readonly appenders = new Map<string, Appender>();
  private stagedFiles = 0;
  private hasWritten = false;

  constructor(file: string, folder: string, patience: number) {
    this.file = file;
    this.patience = patience;
    this.folder = folder;
    this.stopHeartbeat = startHeartbeat(() => this.renew(), HEARTBEAT_MS);
    if (held.size === 0) process.on('exit', releaseAtExit);
    held.add(this);
  }

  /** A new path for a file in the making. It goes when the lock does, so a crash leaves no litter. */
  stage(): string {
    this.hasWritten = true;
    return this.check(path.join(this.folder, `staged-${++this.stagedFiles}`));
  }

  /** Returns a staged file's path, unless the lock was given up with its folder still in place. */
  check(staged: string): string {
    if (!held.has(this)) this.expectHeld();
    return staged;
  }

  /** A path to a file beside the cache file that leads nowhere once the lock is lost. */
  fence(sibling: string): string {
    // Windows resolves `..` without looking at the disk, so there this check is the whole fence.
    this.expectHeld();
    return pathThrough(this.folder, sibling);
  }

  /** Opens a file beside the cache file. It stays open until `closeFile` or the lock's release. */
  openFile(sibling: string): Appender {
    this.closeFile(sibling);
    const appender = new Appender(sibling, this.fence(sibling));
    this.appenders.set(sibling, appender);
    this.hasWritten = true;
    return appender;
  }

  /** What `openFile` last returned, unless it has been closed. */
  openedFile(sibling: string): Appender | undefined {
    // Elsewhere the file's route leads through our folder, and `isCurrent` shows a lost lock.
    if (isWindows()) this.expectHeld();
    return this.appenders.get(sibling);
  }

  /** Closes a file that was appended to, before it is replaced or removed. */
  closeFile(sibling: string): void {
    this.appenders.get(sibling)?.close();
    this.appenders.delete(sibling);
  }

  /** Shows that the holder is alive. */
  renew(): void {
    touch(this.folder);
  }

  isLost(): boolean {
    return !held.has(this) || !fs.existsSync(this.folder);
  }

  isWanted(): boolean {
    return fs.existsSync(`${this.file}.lock${path.sep}${WAITING}`);
  }

  /** Fences off what is under way, with no moment in which another process could take the lock. */
  handOver(lease: number): NodeLock | undefined {
    // A second folder, since Windows cannot rename ours while a commit has a file open in it.
    const folder = path.join(path.dirname(this.folder), holderName(lease));
    const isKept = attempt(() => makePrivateFolder(folder)) && touch(this.folder);
    if (!isKept) removeHolder(folder);
    this.releaseNow();
    if (!isKept) return undefined;
    const next = new NodeLock(this.file, folder, lease);
    // No append of ours can follow, so a full disk need not stop the save here.
    attempt(() => sealJournal(next.fence(this.file + JOURNAL_SUFFIX)));
    return next;
  }

  async release(): Promise<void> {
    this.releaseNow();
  }

  /** Gives the lock up, and closes what was open under it. */
  releaseNow(): void {
    this.stopHeartbeat();
    held.delete(this);
    if (held.size === 0) process.off('exit', releaseAtExit);
    for (const sibling of this.appenders.keys()) this.closeFile(sibling);
    const lock = path.dirname(this.folder);
    removeHolder(this.folder);
    if (attempt(() => fs.rmdirSync(lock))) return;
    removeEmptyLock(lock);
    // Without a write this was a refused update, which would starve if it gave way before its retry.
    if (this.hasWritten) yielding.add(this.file);
  }

  private expectHeld(): void {
    if (this.isLost()) throw new Error('another process took the lock over');
  }
}

/** Leaves a file's lock held at exit, so that it is never free between an update and its save. */
export function keepLockForExitSave(file: string): Unsubscribe {
  const entry = { file };
  keptAtExit.add(entry);
  return () => void keptAtExit.delete(entry);
}

function releaseAtExit(): void {
  const kept = [...keptAtExit].map(({ file }) => file);
  for (const lock of held) if (!kept.includes(lock.file)) lock.releaseNow();
}

/** Waits for the lock on a cache file. */
export async function acquireLock(
  file: string,
  timeoutMs: number,
  losses: number,
): Promise<NodeLock> {
  if (yielding.delete(file)) await sleep(POLL_MS + 1);
  return run(waitForLock(file, LEASE_MS * 2 ** losses, timeoutMs));
}

/** Waits for the lock at exit, blocking the thread. A commit of ours under way will never end. */
export function acquireLockNow(file: string, timeoutMs: number): NodeLock {
  // No heartbeat runs while the thread is blocked, so the lease must cover the whole save.
  for (const lock of held) {
    const next = lock.file === file && lock.handOver(timeoutMs);
    if (next) return next;
  }
  return runSync(waitForLock(file, timeoutMs, timeoutMs));
}

function* waitForLock(file: string, lease: number, timeoutMs: number): Steps<NodeLock> {
  const lock = `${file}.lock`;
  // Unlike `performance.now`, this clock runs on under an app's fake timers.
  const deadline = process.uptime() + timeoutMs / 1000;
  for (;;) {
    const folder = tryLock(lock, file, lease);
    if (folder) return new NodeLock(file, folder, timeoutMs);
    // Also when the time is up, so that an idle holder lets go before the caller tries again.
    askFor(lock);
    if (process.uptime() >= deadline) {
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
    for (const holder of abandoned) evict(holder, file);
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

/** Fails, as it should, if the lock has a holder. */
function removeEmptyLock(lock: string): boolean {
  attempt(() => fs.unlinkSync(path.join(lock, WAITING)));
  return attempt(() => fs.rmdirSync(lock));
}
