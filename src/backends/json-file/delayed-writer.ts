import { messageOf } from '../../base/errors.js';
import type { Unsubscribe } from '../../base/listeners.js';
import { backgroundTimer } from '../../base/timers.js';
import { applyBatch } from '../apply-batch.js';
import type { WriteBatch, WriteResult } from '../backend.js';
import { isErasure } from '../entry.js';
import { isReset, refuse } from './group-commit.js';
import type { Image } from './image.js';
import type { FileConfig } from './options.js';
import type { CacheFile } from './storage/cache-file.js';
import { type Disk, writeError } from './storage/disk.js';
import { exitSave } from './writing/exit-save.js';
import type { Operation, OperationQueue } from './writing/write-queue.js';

/** The longest that delayed writes keep other processes waiting for the lock. */
const LONGEST_HOLD_MS = 500;
const LONGEST_RETRY_MS = 30_000;

/** `writeDelay`: applies writes to memory at once, and commits them later. */
export class DelayedWriter {
  private readonly file: CacheFile;
  private readonly image: Image;
  private readonly config: FileConfig;
  private readonly delay: number;
  /** Until when the lock is ours. A timer would not do: a pause or a busy loop holds timers up. */
  private heldUntil = 0;
  private failures = 0;
  private cancelTimer: (() => void) | undefined;
  private stopExitHook: Unsubscribe | undefined;
  /** Kept for the writer's life, since some platforms are slow to add and remove listeners. */
  private stopSuspendHook: Unsubscribe | undefined;

  constructor(file: CacheFile, image: Image, config: FileConfig, delay: number) {
    this.file = file;
    this.image = image;
    this.config = config;
    this.delay = delay;
    this.stopSuspendHook = config.fs.onSuspend?.(() => this.flushInBackground());
  }

  /**
   * Whether a batch can be answered now. A condition checked against memory holds at the commit
   * only if no other process can write in between, so a conditional batch needs the lock.
   */
  accepts(batch: WriteBatch | undefined): boolean {
    return !batch?.expect?.length || !this.config.fs.lock || Date.now() < this.heldUntil;
  }

  write(batch: WriteBatch): WriteResult {
    const applied = applyBatch(this.image.table, batch);
    if (applied.changes.length > 0 || isErasure(applied.remove)) {
      this.image.unsaved.add(batch, applied.changes);
      this.schedule(this.delay);
    }
    this.image.announce(applied);
    return applied.result;
  }

  /** Answers the waiting operations. Runs under the turnstile. */
  async drain(queue: OperationQueue): Promise<void> {
    const { file } = this;
    const reset = !file.isCurrent && isReset(queue.waiting[0]?.batch);
    // Not a variable: in a `catch`, older Hermes does not see what a closure has assigned to one.
    const turn = { isAnswered: false };
    const answer = (): void => {
      turn.isAnswered = true;
      for (const operation of queue.takeAll()) this.answer(operation);
    };
    try {
      if (!file.isCurrent && !reset) await file.load();
      if (!reset && queue.waiting.every(({ batch }) => this.accepts(batch))) return answer();
      await file.locked(async (disk) => {
        if (!turn.isAnswered) {
          this.heldUntil = Date.now() + LONGEST_HOLD_MS;
          answer();
          await file.turnstile.linger(LONGEST_HOLD_MS);
          this.heldUntil = 0;
        }
        await this.save(disk);
      }, reset);
    } catch (error) {
      if (turn.isAnswered) return this.retryLater(error);
      for (const operation of queue.takeAll()) {
        // Only a conditional write needed the lock. Those that waited behind it can go ahead.
        if (file.isCurrent && this.accepts(operation.batch)) this.answer(operation);
        else refuse([operation], this.image, error);
      }
    }
  }

  /** Commits what is held back. If that fails, it stays held and is tried again later. */
  flush(): Promise<void> {
    return this.file.turnstile.run(async () => {
      if (!this.image.unsaved.isEmpty) await this.file.locked((disk) => this.save(disk));
    });
  }

  dispose(): void {
    this.stopSuspendHook?.();
    this.stopSuspendHook = undefined;
  }

  private answer({ batch, query, resolve, reject }: Operation): void {
    try {
      resolve(batch ? this.write(batch) : query?.(this.image.table));
    } catch (error) {
      reject(error);
    }
  }

  private async save(disk: Disk): Promise<void> {
    const { unsaved } = this.image;
    const { latest } = unsaved;
    if (!unsaved.isEmpty) await this.file.save(disk, unsaved.hasErasure);
    unsaved.markSaved(latest);
    this.failures = 0;
    if (!unsaved.isEmpty) return;
    this.cancelTimer?.();
    this.stopExitHook?.();
    this.cancelTimer = this.stopExitHook = undefined;
  }

  private schedule(delay: number): void {
    const { fs, log } = this.config;
    const path = this.file.disk.file;
    this.cancelTimer ??= backgroundTimer(() => {
      this.cancelTimer = undefined;
      void this.flushInBackground();
    }, delay);
    this.stopExitHook ??= fs.onExit?.(path, exitSave(this.file, this.image, this.config), (error) =>
      log(writeError(path, error).message, error),
    );
  }

  private flushInBackground(): Promise<void> {
    return this.flush().catch((error: unknown) => this.retryLater(error));
  }

  private retryLater(error: unknown): void {
    this.config.log(`${messageOf(error)} The delayed writes are kept for another try.`, error);
    this.schedule(Math.min(this.delay * 2 ** this.failures++, LONGEST_RETRY_MS));
  }
}
