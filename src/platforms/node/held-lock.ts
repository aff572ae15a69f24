import fs from 'node:fs';
import path from 'node:path';
import type { FileLock } from '../../backends/json-file/storage/file-system.js';
import type { Unsubscribe } from '../../base/listeners.js';
import { Appender, JOURNAL_SUFFIX } from './append.js';
import { uptime } from './clock.js';
import { attempt, isWindows } from './errno.js';
import { startHeartbeat } from './heartbeat.js';
import {
  holderName,
  makePrivateFolder,
  pathThrough,
  removeEmptyLock,
  removeHolder,
  touch,
  WAITING,
} from './lock-holder.js';
import { sealJournal } from './seal.js';

const HEARTBEAT_MS = 100;
const RECENT_MS = 2;

/** The locks this thread holds. */
const held = new Set<NodeLock>();
/** The cache files whose lock an exit save will take over. */
const keptAtExit = new Set<{ file: string }>();
/** The cache files on which this thread lets a waiter go first. */
const yielding = new Set<string>();

/** A held lock (see lock.ts). Its steps are synchronous: they are small, and must also work at exit. */
export class NodeLock implements FileLock {
  readonly file: string;
  readonly journal: string;
  /** How long a change may wait for a file that another program holds. */
  patience: number;
  private readonly folder: string;
  private readonly stopHeartbeat: Unsubscribe;
  readonly appenders = new Map<string, Appender>();
  private stagedFiles = 0;
  private hasWritten = false;
  private seenUnwantedAt = -Infinity;

  constructor(file: string, folder: string, patience: number) {
    this.file = file;
    this.journal = file + JOURNAL_SUFFIX;
    this.patience = patience;
    this.folder = folder;
    this.stopHeartbeat = startHeartbeat(() => this.renew(), HEARTBEAT_MS);
    if (held.size === 0) process.on('exit', releaseAtExit);
    for (const other of held) if (other.file === file) other.seenUnwantedAt = -Infinity;
    held.add(this);
  }

  /** A new path for a file in the making. It goes when the lock does, so a crash leaves no litter. */
  stage(): string {
    // On a disk that is nearly full, the new file may need the padding's room.
    if (this.isPadding) this.closeFile(this.journal);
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
    // Elsewhere the file's route leads through our folder, and the appender notices a lost lock.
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
    return !held.has(this) || !(this.isUndisturbed || fs.existsSync(this.folder));
  }

  isWanted(): boolean {
    if (this.isUndisturbed) return false;
    if (fs.existsSync(`${this.file}.lock${path.sep}${WAITING}`)) return true;
    if (this.isPadding && !this.isLost()) this.seenUnwantedAt = uptime();
    return false;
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
    attempt(() => sealJournal(next.fence(this.journal)));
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

  private get isPadding(): boolean {
    return this.appenders.get(this.journal)?.sizeWithoutPadding !== undefined;
  }

  /** Each write into padding checks the lock for itself, so in a run of them a recent look will do. */
  private get isUndisturbed(): boolean {
    return this.isPadding && uptime() - this.seenUnwantedAt < RECENT_MS;
  }

  private expectHeld(): void {
    if (this.isLost()) throw new Error('another process took the lock over');
  }
}

/**
 * The size of a journal that this thread is writing into padding. The disk would count the padding,
 * and once a file's time has been read, Linux has the next sync write a new one.
 */
export function sizeOfOwnJournal(journal: string): number | undefined {
  for (const lock of held) {
    const appender = lock.journal === journal ? lock.appenders.get(journal) : undefined;
    if (appender) appender.isDescribedByUs = true;
    const size = appender?.sizeWithoutPadding;
    if (size !== undefined && !lock.isLost()) return size;
  }
  return undefined;
}

/** Hands this thread's lock on a file, if it has one, to a new holder. */
export function handOverLock(file: string, lease: number): NodeLock | undefined {
  for (const lock of held) {
    const next = lock.file === file && lock.handOver(lease);
    if (next) return next;
  }
  return undefined;
}

/** Whether a waiter should go first. It answers `true` once for each release that left one waiting. */
export function takeDutyToYield(file: string): boolean {
  return yielding.delete(file);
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
