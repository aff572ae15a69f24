import fs from 'node:fs';
import { scheduler } from 'node:timers/promises';
import { uptime } from './clock.js';
import { attempt } from './errno.js';

/** A trip to the thread pool can take as long as a sync that is quicker than this. */
const QUICK_SYNC_MS = 1;
/** How long quick syncs in a row may keep the event loop from turning. */
const LONGEST_RUN_MS = 8;

/** Syncs an open file: on this thread while the device is quick, and else in the thread pool. */
export class DataSync {
  private readonly descriptor: number;
  /** When the last sync ended, if it was quick. */
  private quickAt = -Infinity;
  /** Until when syncs may block the thread. */
  private blockUntil = 0;
  private running = 0;
  private isClosed = false;

  /** It takes the descriptor over. */
  constructor(descriptor: number) {
    this.descriptor = descriptor;
  }

  /** Puts what was written on the device. */
  async sync(): Promise<void> {
    const start = uptime();
    const isDue = start >= this.blockUntil;
    // After a pause the device may be busy with something else.
    const isBlocking = !isDue || start - this.quickAt < QUICK_SYNC_MS;
    if (isBlocking) fs.fdatasyncSync(this.descriptor);
    else await this.syncInPool();
    const end = uptime();
    const isQuick = end - start <= QUICK_SYNC_MS;
    this.quickAt = isQuick ? end : -Infinity;
    if (!isQuick) this.blockUntil = 0;
    else if (isDue) this.blockUntil = end + LONGEST_RUN_MS;
    // Not `setImmediate`, which an app's tests may fake and never run.
    if (isDue && isBlocking) await scheduler.yield();
  }

  /** Closes the file once no sync is running, which could otherwise reach a reused descriptor. */
  close(): void {
    this.isClosed = true;
    if (this.running === 0) attempt(() => fs.closeSync(this.descriptor));
  }

  private async syncInPool(): Promise<void> {
    this.running++;
    try {
      await new Promise<void>((resolve, reject) => {
        fs.fdatasync(this.descriptor, (error) => (error ? reject(error) : resolve()));
      });
    } finally {
      this.running--;
      if (this.isClosed) this.close();
    }
  }
}
