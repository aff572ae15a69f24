import { CacheError, quote } from '../../base/errors.js';
import { ignore } from '../../base/logger.js';
import { type Edited, type EditOptions, type Entry, UNCHANGED } from './edits.js';
import type { Outbox } from './outbox.js';
import { Turns } from './turns.js';

/** Given a key's entry, says what is to become of it. It may be async, and may run more than once. */
export type Modifier = (current: Entry) => Edited | Promise<Edited>;

/** One run of an async modifier. */
interface AsyncRun {
  basis: Entry;
  result: Promise<Edited>;
}

const MAX_ATTEMPTS = 1000;
/** For how many promise callbacks an async updater keeps its place among the calls on its key. */
const GRACE_TICKS = 32;

/**
 * Runs the functions that update an entry. Each starts as an edit in the outbox. One that turns out
 * to be async may call the cache, and so holds its turn only for a moment. Its edit then changes nothing, and its
 * result follows as a conditional write, which is tried again until no other has got in between.
 */
export class Updaters {
  private readonly outbox: Outbox;
  private readonly read: (key: string) => Promise<Entry>;
  /** One retry at a time on each key: of many that ran together, all but one would lose. */
  private readonly retries = new Turns();
  private running = 0;
  private unfinished = 0;
  private readonly onSettled: (() => void)[] = [];

  constructor(outbox: Outbox, read: (key: string) => Promise<Entry>) {
    this.outbox = outbox;
    this.read = read;
  }

  /** Whether one is running now. It may call the cache, even while that closes. */
  get isRunning(): boolean {
    return this.running > 0;
  }

  /** Reads, changes and writes one key atomically. */
  async modify(key: string, modifier: Modifier, options: EditOptions = {}): Promise<void> {
    this.unfinished++;
    try {
      await this.edit(key, modifier, options);
    } finally {
      this.unfinished--;
      if (this.unfinished === 0) for (const resolve of this.onSettled.splice(0)) resolve();
    }
  }

  /** Resolves when every update has ended, those that they start included. */
  async settled(): Promise<void> {
    while (this.unfinished > 0) await new Promise<void>((resolve) => this.onSettled.push(resolve));
  }

  private edit(key: string, modifier: Modifier, options: EditOptions): Promise<void> {
    return new Promise((resolve, reject) => {
      let run: AsyncRun | undefined;
      let hasEnded = false;
      const apply = (basis: Entry): Edited => {
        if (run) return undefined;
        const result = this.call(modifier, basis);
        if (!(result instanceof Promise)) return result;
        result.catch(ignore);
        if (hasEnded) throw new Error('its updater became async');
        run = { basis, result };
        return undefined;
      };
      // The failure of the edits beside it is no matter of an async one.
      const end = (settle: () => void): Promise<unknown> | undefined => {
        hasEnded = true;
        if (!run) {
          settle();
          return undefined;
        }
        resolve(this.finishAsync(key, modifier, options, run));
        return Promise.race([run.result.catch(ignore), ticks(GRACE_TICKS)]);
      };
      this.outbox.edit(key, {
        ...options,
        apply,
        resolve: () => end(resolve),
        reject: (error) => end(() => reject(error)),
      });
    });
  }

  private async finishAsync(
    key: string,
    modifier: Modifier,
    options: EditOptions,
    first: AsyncRun,
  ): Promise<void> {
    const isSaved = await first.result.then(
      (edited) => this.writeIfCurrent(key, first.basis, edited, options),
      async (error: unknown) => {
        // It may have failed over a value that another process has replaced since.
        const confirming = this.writeIfCurrent(key, first.basis, UNCHANGED, options);
        if (await confirming.catch(() => true)) throw error;
        return false;
      },
    );
    if (isSaved) return;
    await this.retries.hold([key], async () => {
      for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
        const basis = await this.read(key);
        const edited = await this.call(modifier, basis);
        if (await this.writeIfCurrent(key, basis, edited, options)) return;
      }
      const message = `${quote(key)} changed under its updater ${MAX_ATTEMPTS} times. The updater must not write its own key.`;
      throw new CacheError('UPDATE_FAILED', message, { key });
    });
  }

  /** Returns `false` if the entry is no longer `basis`. */
  private async writeIfCurrent(
    key: string,
    basis: Entry,
    edited: Edited,
    { describe }: EditOptions,
  ): Promise<boolean> {
    if (!edited) return true;
    const expect = [{ key, revision: basis?.revision ?? null }];
    const batch =
      edited === UNCHANGED ? { expect } : { expect, put: [edited], ...describe?.(basis, edited) };
    return (await this.outbox.write(batch, { skipsTurn: true })).applied;
  }

  private call(modifier: Modifier, current: Entry): ReturnType<Modifier> {
    this.running++;
    try {
      const result = modifier(current);
      if (!(result instanceof Promise)) return result;
      this.running++;
      return result.finally(() => this.running--);
    } finally {
      this.running--;
    }
  }
}

async function ticks(count: number): Promise<void> {
  for (let tick = 0; tick < count; tick++) await undefined;
}
