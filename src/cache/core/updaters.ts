import type { EntryFilter } from '../../backends/backend.js';
import { matcher } from '../../backends/entry.js';
import { CacheError, quote } from '../../base/errors.js';
import type { Unsubscribe } from '../../base/listeners.js';
import { ignore } from '../../base/logger.js';
import type { CacheConfig } from '../options.js';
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

/** What the updaters need of their cache. */
export interface UpdatersHost {
  readonly config: CacheConfig;
  readonly outbox: Outbox;
  readInTurn(key: string): Promise<Entry>;
  watchErasures(listener: (filter: EntryFilter) => void): Unsubscribe;
}

const MAX_ATTEMPTS = 1000;
/** An updater that crosses a removal more often than this makes that removal itself. */
const MAX_ERASED_RUNS = 3;
/** For how many promise callbacks an async updater keeps its place among the calls on its key. */
const GRACE_TICKS = 32;

/**
 * Runs the functions that update an entry. Each starts as an edit in the outbox. One that turns out
 * to be async may call the cache, and so holds its turn only for a moment. Its edit then changes nothing, and its
 * result follows as a conditional write, which is tried again until no other has got in between.
 * A removal that selects the result counts as one, even if it found nothing to remove.
 */
export class Updaters {
  private readonly host: UpdatersHost;
  /** One retry at a time on each key: of many that ran together, all but one would lose. */
  private readonly retries = new Turns();
  private running = 0;
  private unfinished = 0;
  private readonly onSettled: (() => void)[] = [];

  constructor(host: UpdatersHost) {
    this.host = host;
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
      this.host.outbox.edit(key, {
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
    let erasedRuns = 0;
    const save = ({ basis, result }: AsyncRun): Promise<boolean> =>
      this.whenDone(result, (edited, isErased) => {
        if (!isErased || erasedRuns === MAX_ERASED_RUNS) {
          return this.writeIfCurrent(key, basis, edited, options);
        }
        erasedRuns++;
        // The next run must not cross the same removal.
        return this.catchUp().then(() => false);
      });
    const saving = save(first);
    saving.catch(ignore);
    const isSaved = await first.result.then(
      () => saving,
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
        const basis = await this.host.readInTurn(key);
        if (await save({ basis, result: Promise.resolve(this.call(modifier, basis)) })) return;
      }
      const message = `${quote(key)} changed under its updater ${MAX_ATTEMPTS} times. The updater must not write its own key.`;
      throw new CacheError('UPDATE_FAILED', message, { key });
    });
  }

  /** Hands a run's result to `use` at once, and says whether a removal since now has selected it. */
  private async whenDone(
    result: Promise<Edited>,
    use: (edited: Edited, isErased: boolean) => Promise<boolean>,
  ): Promise<boolean> {
    const heard: EntryFilter[] = [];
    const stop = this.host.watchErasures((filter) => void heard.push(filter));
    let isSlow = false;
    void ticks(GRACE_TICKS).then(() => {
      isSlow = true;
    });
    try {
      const edited = await result;
      if (!edited || edited === UNCHANGED) return use(edited, false);
      // A window hears of a removal late. A quick updater has waited for nothing, and keeps its place.
      if (isSlow && this.host.config.isRemote) await this.catchUp();
      const erasures = [...heard, ...this.host.outbox.sentErasures()];
      const isErased = erasures.some((filter) => matcher(filter)(edited));
      return use(edited, isErased);
    } finally {
      stop();
    }
  }

  /** Resolves when the removals that the backend has been sent have ended, and are heard of. */
  private catchUp(): Promise<unknown> {
    return this.host.outbox.write({}, { skipsTurn: true });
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
    return (await this.host.outbox.write(batch, { skipsTurn: true })).applied;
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
