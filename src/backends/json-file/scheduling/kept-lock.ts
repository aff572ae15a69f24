import type { CacheError } from '../../../base/errors.js';
import { ignore } from '../../../base/logger.js';
import { runAsync, type Steps } from '../../../base/steps.js';
import { FileChangedError } from '../disk/commit.js';
import { type Disk, writeError } from '../disk/disk.js';
import type { FileLock } from '../port.js';
import { Timer } from './timer.js';

const MOST_ATTEMPTS = 6;
/** Appends that follow each other this closely are a burst, and share the lock. */
const BURST_MS = 5;
/** The longest that delayed writes keep other processes waiting. */
export const RESERVATION_MS = 500;

/** What some work did, which decides what becomes of the lock. */
export type LockUse = 'appended' | 'reserved' | undefined;

/**
 * The lock between processes. It outlasts a turn within a burst of appends, and while it is reserved:
 * a delayed write has checked a condition, which holds only while nobody else can write.
 */
export class KeptLock {
  private readonly disk: Disk;
  private readonly burst = new Timer(() => void this.releaseIfIdle());
  private lock: FileLock | undefined;
  /** A timer would not do: a pause or a busy loop holds timers up. */
  private reservedUntil: number | undefined;

  constructor(disk: Disk) {
    this.disk = disk;
  }

  /** Whether a condition that holds in memory will still hold when it is saved. */
  get isReserved(): boolean {
    if (!this.disk.fs.lock) return true;
    return Date.now() < (this.reservedUntil ?? 0) && !this.lock?.isLost?.();
  }

  /** Whether the lock is kept until the delayed writes are saved. */
  get hasReservation(): boolean {
    return this.reservedUntil !== undefined;
  }

  /** Whether it has been reserved for too long, so that the delayed writes must be saved now. */
  get isOverdue(): boolean {
    return this.hasReservation && !this.isReserved;
  }

  /** Whether the lock is held, and another process could take it over during a pause. */
  get canBeLost(): boolean {
    return this.lock?.isLost !== undefined;
  }

  /** Runs `work` under the lock. If another writer gets in between, it starts over. */
  async run(timeout: number, work: (disk: Disk) => Steps<LockUse>): Promise<void> {
    const { fs, file } = this.disk;
    const isBurst = this.burst.isRunning;
    this.burst.stop();
    for (let attempt = 0; ; attempt++) {
      try {
        if (this.lock?.isLost?.()) await this.release();
        this.lock ??= await fs.lock?.(file, timeout, attempt);
        const use = await runAsync(work({ ...this.disk, isLocked: true, lock: this.lock }));
        return await this.endTurn(use, isBurst);
      } catch (error) {
        if (attempt < MOST_ATTEMPTS && this.wasOvertaken(error)) continue;
        await this.release();
        throw writeError(file, error);
      }
    }
  }

  /** Call this as a save starts. A condition checked from now on would be saved only by the next. */
  endReservation(): void {
    this.reservedUntil = undefined;
  }

  /** Releases the lock, unless it is reserved. */
  async releaseIfIdle(): Promise<void> {
    if (!this.hasReservation) await this.release();
  }

  /** Whether work failed only because another writer got in between. */
  private wasOvertaken(error: unknown): boolean {
    if (error instanceof FileChangedError) return true;
    if (!this.lock?.isLost?.()) return false;
    // This comes from a commit that has happened, and must not be made again.
    return (error as CacheError).code !== 'WRITE_FAILED';
  }

  private async endTurn(use: LockUse, isBurst: boolean): Promise<void> {
    if (!this.lock) return;
    if (use === 'reserved') this.reservedUntil ??= Date.now() + RESERVATION_MS;
    if (use === 'appended') this.burst.start(BURST_MS);
    if (use === 'appended' && isBurst && this.canKeep(this.lock)) return;
    await this.releaseIfIdle();
  }

  private canKeep(lock: FileLock): boolean {
    // A lock that cannot tell of its waiters counts as wanted.
    if (lock.isWanted?.() !== false) return false;
    // In the background no timer may run to give the lock up.
    return !this.disk.fs.isSuspended?.();
  }

  private async release(): Promise<void> {
    const { lock } = this;
    this.lock = this.reservedUntil = undefined;
    await lock?.release().catch(ignore);
  }
}
