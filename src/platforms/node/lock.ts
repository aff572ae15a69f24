// The lock is a folder, `<file>.lock`, with one folder in it that names the holder. The holder
// changes files only by paths that lead through its own folder. Taking the lock from a holder that
// has gone quiet removes that folder, so if it was only paused, its next step fails instead of
// overwriting a later commit. No lock library on npm fences off its last holder like this, which
// is why they must wait many seconds before a takeover, and are still unsafe after one.

import fs from 'node:fs';
import path from 'node:path';
import type { FileLock } from '../../backends/json-file/storage/file-system.js';
import { CacheError } from '../../base/errors.js';
import type { Unsubscribe } from '../../base/listeners.js';
import { sleep } from '../../base/timers.js';
import { Appender, JOURNAL_SUFFIX, sealJournal } from './append.js';
import { attempt, hasCode, sleepSync } from './errno.js';
import { makeFolder } from './folders.js';
import {
  evict,
  holderName,
  isAbandoned,
  LEASE_MS,
  pathThrough,
  removeHolder,
  touch,
} from './lock-holder.js';

const HEARTBEAT_MS = 100;
const POLL_MS = 4;
/** The file by which waiters ask a busy writer to let them in between its commits. */
const WAITING = 'waiting';

/** What Windows answers while a folder is still being deleted. */
const BEING_DELETED = process.platform === 'win32' ? ['EPERM'] : [];

/** The locks this thread holds. */
const held = new Set<NodeLock>();
/** The cache files whose lock an exit save will take over. */
const keptAtExit = new Set<{ file: string }>();
/** The cache files on which this thread lets a waiter go first. */
const yielding = new Set<string>();

/** A held lock. Its steps are synchronous: they are small, and must also work at exit. */
export class NodeLock implements FileLock {
  readonly file: string;
  private readonly folder: string;
  private readonly heartbeat: NodeJS.Timeout;
  private readonly appenders = new Map<string, Appender>();
  private stagedFiles = 0;
  private hasWritten = false;

  constructor(file: string, folder: string) {
    this.file = file;
    this.folder = folder;
    this.heartbeat = setInterval(() => touch(folder), HEARTBEAT_MS);
    this.heartbeat.unref?.();
    if (held.size === 0) process.on('exit', releaseAtExit);
    held.add(this);
  }

  /** A new path for a file in the making. It goes when the lock does, so a crash leaves no litter. */
  stage(): string {
    this.hasWritten = true;
    return path.join(this.folder, `staged-${++this.stagedFiles}`);
  }

  /** A path to a file beside the cache file that leads nowhere once the lock is lost. */
  fence(sibling: string): string {
    // Windows resolves `..` without looking at the disk, so there this check is the whole fence.
    this.expectHeld();
    return pathThrough(this.folder, sibling);
  }

  /** A file beside the cache file, which stays open until `closeFile` or the lock's release. */
  appender(sibling: string): Appender {
    let appender = this.appenders.get(sibling);
    if (appender) this.expectHeld();
    else appender = new Appender(this.fence(sibling));
    this.appenders.set(sibling, appender);
    this.hasWritten = true;
    return appender;
  }

  /** Closes a file that was appended to, before it is replaced or removed. */
  closeFile(sibling: string): void {
    this.appenders.get(sibling)?.close();
    this.appenders.delete(sibling);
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
    const isKept = attempt(() => fs.mkdirSync(folder, 0o700)) && touch(this.folder);
    if (!isKept) removeHolder(folder);
    this.releaseNow();
    if (!isKept) return undefined;
    const next = new NodeLock(this.file, folder);
    // No append of ours can follow, so a full disk need not stop the save here.
    attempt(() => sealJournal(next.fence(this.file + JOURNAL_SUFFIX)));
    return next;
  }

  async release(): Promise<void> {
    this.releaseNow();
  }

  releaseNow(): void {
    clearInterval(this.heartbeat);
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
  const deadline = performance.now() + timeoutMs;
  if (yielding.delete(file)) await sleep(POLL_MS + 1);
  for (;;) {
    const lock = tryLock(file, LEASE_MS * 2 ** losses, deadline);
    if (lock) return lock;
    await sleep(1 + Math.random() * (POLL_MS - 1));
  }
}

/** Waits for the lock at exit, blocking the thread. A commit of ours under way will never end. */
export function acquireLockNow(file: string, timeoutMs: number): NodeLock {
  const deadline = performance.now() + timeoutMs;
  // No heartbeat runs while the thread is blocked, so the lease must cover the whole save.
  for (const lock of held) {
    const next = lock.file === file && lock.handOver(timeoutMs);
    if (next) return next;
  }
  for (;;) {
    const lock = tryLock(file, timeoutMs, deadline);
    if (lock) return lock;
    sleepSync(POLL_MS);
  }
}

function tryLock(file: string, lease: number, deadline: number): NodeLock | undefined {
  const lock = `${file}.lock`;
  if (createLock(lock) || (clearAbandoned(lock, file) && createLock(lock))) {
    const own = path.join(lock, holderName(lease));
    try {
      fs.mkdirSync(own, 0o700);
      // An empty lock can be cleared and made anew under us, so the holder is whoever is alone in it.
      if (holders(lock).join() === own) return new NodeLock(file, own);
    } catch (error) {
      attempt(() => fs.rmdirSync(own));
      removeEmptyLock(lock);
      if (!hasCode(error, 'ENOENT', ...BEING_DELETED)) throw error;
    }
    attempt(() => fs.rmdirSync(own));
  }
  if (performance.now() >= deadline) {
    const message = `Another process holds ${lock}. Try again, or raise lockTimeout. If none is running, check access to that folder, or delete it.`;
    throw new CacheError('LOCK_TIMEOUT', message, { path: file });
  }
  attempt(() => fs.writeFileSync(path.join(lock, WAITING), '', { flag: 'wx', mode: 0o600 }));
  return undefined;
}

function createLock(lock: string): boolean {
  makeFolder(path.dirname(lock));
  try {
    fs.mkdirSync(lock, 0o700);
    return true;
  } catch (error) {
    if (hasCode(error, 'EEXIST', ...BEING_DELETED)) return false;
    throw error;
  }
}

function holders(lock: string): string[] {
  return fs
    .readdirSync(lock)
    .filter((name) => name !== WAITING)
    .map((name) => path.join(lock, name));
}

/** Removes a lock whose holder is dead or has gone quiet. Answers whether the lock is gone. */
function clearAbandoned(lock: string, file: string): boolean {
  let isFree = false;
  attempt(() => {
    const all = holders(lock);
    const abandoned = all.filter(isAbandoned);
    for (const holder of abandoned) evict(holder, file);
    isFree = abandoned.length === all.length && removeEmptyLock(lock);
  });
  return isFree;
}

/** Fails, as it should, if the lock has a holder. */
function removeEmptyLock(lock: string): boolean {
  attempt(() => fs.unlinkSync(path.join(lock, WAITING)));
  return attempt(() => fs.rmdirSync(lock));
}
