// The lock is a folder, `<file>.lock`, with one folder in it that names the holder. The holder
// changes files only by paths that lead through its own folder. Taking the lock from a holder that
// has gone quiet removes that folder, so if it was only paused, its next step fails instead of
// overwriting a later commit. No lock library on npm fences off its last holder like this, which
// is why they must wait many seconds before a takeover, and are still unsafe after one.

import fs from 'node:fs';
import path from 'node:path';
import type { FileLock } from '../../backends/json-file/storage/file-system.js';
import { CacheError } from '../../base/errors.js';
import { sleep } from '../../base/timers.js';
import { attempt, hasCode } from './errno.js';
import { makeFolder } from './folders.js';
import { evict, holderName, isAbandoned, LEASE_MS, touch } from './lock-holder.js';

const HEARTBEAT_MS = 100;
const POLL_MS = 4;
/** The file by which waiters ask a busy writer to let them in between its commits. */
const WAITING = 'waiting';

/** What Windows answers while a folder is still being deleted. */
const BEING_DELETED = process.platform === 'win32' ? ['EPERM'] : [];

/** The locks this thread holds, by cache file. */
const held = new Map<string, Set<NodeLock>>();
/** The cache files on which this thread lets a waiter go first. */
const yielding = new Set<string>();

/** A held lock. Its steps are synchronous: they are small, and must also work at exit. */
export class NodeLock implements FileLock {
  readonly file: string;
  private readonly folder: string;
  private readonly heartbeat: NodeJS.Timeout;
  private stagedFiles = 0;

  constructor(file: string, folder: string) {
    this.file = file;
    this.folder = folder;
    this.heartbeat = setInterval(() => touch(folder), HEARTBEAT_MS);
    this.heartbeat.unref?.();
    held.set(file, (held.get(file) ?? new Set<NodeLock>()).add(this));
  }

  /** A new path for a file in the making. It goes when the lock does, so a crash leaves no litter. */
  stage(): string {
    return path.join(this.folder, `staged-${++this.stagedFiles}`);
  }

  /** A path to a file beside the cache file that leads nowhere once the lock is lost. */
  fence(sibling: string): string {
    // Windows resolves `..` without looking at the disk, so there this check is the whole fence.
    if (this.isLost()) throw new Error('another process took the lock over');
    return [this.folder, '..', '..', path.basename(sibling)].join(path.sep);
  }

  isLost(): boolean {
    return !fs.existsSync(this.folder);
  }

  /** Fences off what is under way, with no moment in which another process could take the lock. */
  handOver(lease: number): NodeLock | undefined {
    const next = path.join(path.dirname(this.folder), holderName(lease));
    const isKept = touch(this.folder) && attempt(() => fs.renameSync(this.folder, next));
    this.releaseNow();
    return isKept ? new NodeLock(this.file, next) : undefined;
  }

  async release(): Promise<void> {
    this.releaseNow();
  }

  releaseNow(): void {
    clearInterval(this.heartbeat);
    held.get(this.file)?.delete(this);
    if (held.get(this.file)?.size === 0) held.delete(this.file);
    const lock = path.dirname(this.folder);
    if (!attempt(() => fs.rmdirSync(this.folder))) evict(this.folder);
    if (attempt(() => fs.rmdirSync(lock))) return;
    removeEmptyLock(lock);
    // Without a commit this was a refused update, which would starve if it gave way before its retry.
    if (this.stagedFiles > 0) yielding.add(this.file);
  }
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
  for (const lock of held.get(file) ?? []) {
    const next = lock.handOver(timeoutMs);
    if (next) return next;
  }
  for (;;) {
    const lock = tryLock(file, timeoutMs, deadline);
    if (lock) return lock;
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, POLL_MS);
  }
}

function tryLock(file: string, lease: number, deadline: number): NodeLock | undefined {
  const lock = `${file}.lock`;
  if (createLock(lock) || (clearAbandoned(lock) && createLock(lock))) {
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
function clearAbandoned(lock: string): boolean {
  let isFree = false;
  attempt(() => {
    const all = holders(lock);
    const abandoned = all.filter(isAbandoned);
    abandoned.forEach(evict);
    isFree = abandoned.length === all.length && removeEmptyLock(lock);
  });
  return isFree;
}

/** Fails, as it should, if the lock has a holder. */
function removeEmptyLock(lock: string): boolean {
  attempt(() => fs.unlinkSync(path.join(lock, WAITING)));
  return attempt(() => fs.rmdirSync(lock));
}
