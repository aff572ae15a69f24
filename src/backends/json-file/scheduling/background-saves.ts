import { messageOf } from '../../../base/errors.js';
import type { SaveMethod } from '../disk/save.js';
import type { FileConfig } from '../options.js';
import { RESERVATION_MS } from './kept-lock.js';
import { Timer } from './timer.js';

const LONGEST_RETRY_MS = 30_000;
/** How long after the last write a journal is taken into the file. */
const CHECKPOINT_MS = 30_000;

/** When one backend makes the saves that no write waits for: those of `writeDelay`, and checkpoints. */
export class BackgroundSaves {
  private readonly config: FileConfig;
  private readonly save: (method: SaveMethod) => Promise<void>;
  private readonly delay = new Timer(() => void this.save(this.config.saveMethod));
  private readonly reservation = new Timer(() => void this.save(this.config.saveMethod));
  private readonly checkpoint = new Timer(() => void this.save('checkpoint'));
  private isDue = false;
  private failures = 0;

  /** `save` takes a turn on the file, and never rejects. */
  constructor(config: FileConfig, save: (method: SaveMethod) => Promise<void>) {
    this.config = config;
    this.save = save;
  }

  /** Whether the backend has resolved writes that are not saved yet. */
  get hasDelayedWrites(): boolean {
    return this.isDue;
  }

  /** Has a delayed write saved in time, which is sooner if the lock `isReserved` for it. */
  schedule(isReserved: boolean): void {
    const { writeDelay = 0, fs, saveMethod } = this.config;
    this.isDue = true;
    // Android stops timers in the background, and may end the app at any moment.
    if (fs.isSuspended?.()) void this.save(saveMethod);
    this.delay.start(writeDelay);
    if (isReserved) this.reservation.start(RESERVATION_MS);
  }

  /** Call this when nothing is unsaved any more. */
  onSaved(hasJournal: boolean): void {
    this.stop();
    if (hasJournal && this.config.journal) this.checkpoint.start(CHECKPOINT_MS);
  }

  /** Logs a failed save, and has it tried again. */
  onFailure(error: unknown): void {
    const { log, writeDelay = 0 } = this.config;
    const rest = this.isDue
      ? 'The delayed writes are kept for another try.'
      : 'The writes are safe in the journal.';
    log(`${messageOf(error)} ${rest}`, error);
    if (this.isDue) this.delay.start(Math.min(writeDelay * 2 ** this.failures++, LONGEST_RETRY_MS));
  }

  /** Saves all that is left, as the app goes to the background. */
  saveNow(): Promise<void> {
    return this.save('checkpoint');
  }

  stop(): void {
    this.isDue = false;
    this.failures = 0;
    for (const timer of [this.delay, this.reservation, this.checkpoint]) timer.stop();
  }
}
