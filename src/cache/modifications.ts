import type { CacheBackend, CacheEntry, Revision, StoredEntry } from '../backends/backend.js';
import { CacheError, quote } from '../base/errors.js';
import { ignore } from '../base/logger.js';
import { Turns } from './turns.js';

/** Given a key's entry, answers the one to replace it, or `undefined` to leave it. */
export type Modifier = (
  current: StoredEntry | undefined,
) => CacheEntry | undefined | Promise<CacheEntry | undefined>;

interface Step {
  change: Modifier;
  resolve(done?: Promise<void>): void;
  reject(error: unknown): void;
}

/** What some steps came to: the entry to write, and how each step ends once that is written. */
interface Folded {
  latest?: CacheEntry | undefined;
  hasRefusal?: boolean;
  endings: Map<Step, () => void>;
}

/** The revision of an entry that an earlier step has made and no backend has seen. */
const UNWRITTEN = '';
const MOST_ATTEMPTS = 1000;

/** Atomic read, change and write. Changes to one key that wait together share one write. */
export class Modifications {
  private readonly backend: Pick<CacheBackend, 'read' | 'write'>;
  private readonly turns: Turns;
  /** The steps that will run in a turn, while more can still join them. */
  private readonly gathering = new WeakMap<object, Step[]>();
  private readonly retries = new Turns();
  private readonly unfinished = new Set<Promise<unknown>>();

  constructor(backend: Pick<CacheBackend, 'read' | 'write'>, turns: Turns) {
    this.backend = backend;
    this.turns = turns;
  }

  /** `change` runs again if another writer got in between. */
  add(key: string, change: Modifier): Promise<void> {
    const work = new Promise<void>((resolve, reject) => {
      const step = { change, resolve, reject };
      const last = this.turns.lastOn(key);
      if (last && this.gathering.get(last)?.push(step)) return;
      const steps = [step];
      this.turns
        .hold([key], () => this.runAll(key, steps, () => this.gathering.delete(turn)))
        .catch((error: unknown) => {
          for (const each of steps) each.reject(error);
        });
      const turn = this.turns.lastOn(key) as object;
      this.gathering.set(turn, steps);
    });
    const settled: Promise<unknown> = work
      .catch(ignore)
      .then(() => this.unfinished.delete(settled));
    this.unfinished.add(settled);
    return work;
  }

  /** Resolves when every change added so far has ended. */
  async settled(): Promise<void> {
    await Promise.all(this.unfinished);
  }

  private async runAll(key: string, steps: Step[], stopGathering: () => void): Promise<void> {
    for (let waiting = steps; ; ) {
      const [stored] = await this.backend.read([key]).finally(stopGathering);
      const { latest, endings, hasRefusal } = this.fold(key, waiting, stored);
      waiting = [...endings.keys()];
      try {
        const isFinal =
          hasRefusal && !latest
            ? await this.isStillAt(key, stored?.revision)
            : await this.write(key, stored?.revision, latest);
        if (!isFinal) continue;
      } catch (error) {
        if ((error as CacheError).code !== 'LIMIT_EXCEEDED' || waiting.length === 1) throw error;
        // One value past a limit must not fail the others.
        for (const step of waiting) await this.runAll(key, [step], ignore).catch(step.reject);
        return;
      }
      for (const end of endings.values()) end();
      return;
    }
  }

  /** Runs each step on what the one before it made. */
  private fold(key: string, steps: Step[], stored: StoredEntry | undefined): Folded {
    const folded: Folded = { endings: new Map() };
    for (const step of steps) {
      const current = folded.latest ? { ...folded.latest, revision: UNWRITTEN } : stored;
      try {
        const answer = step.change(current);
        // An async change may call the cache, so it must not hold this turn while it runs.
        if (answer instanceof Promise)
          step.resolve(this.runAlone(key, step.change, answer, current));
        else {
          folded.latest = answer ?? folded.latest;
          folded.endings.set(step, step.resolve);
        }
      } catch (error) {
        folded.hasRefusal = true;
        folded.endings.set(step, () => step.reject(error));
      }
    }
    return folded;
  }

  private async runAlone(
    key: string,
    change: Modifier,
    answer: ReturnType<Modifier>,
    basis: StoredEntry | undefined,
  ): Promise<void> {
    const isFinal = await Promise.resolve(answer).then(
      (entry) => this.write(key, basis?.revision, entry),
      async (error: unknown) => {
        if (await this.isStillAt(key, basis?.revision)) throw error;
        return false;
      },
    );
    if (isFinal) return;
    // One at a time: a crowd that retried together would lose all but one in each round.
    await this.retries.hold([key], async () => {
      for (let attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
        const [current] = await this.backend.read([key]);
        if (await this.write(key, current?.revision, await change(current))) return;
      }
      const message = `${quote(key)} changed under its updater ${MOST_ATTEMPTS} times. The updater must not write its own key.`;
      throw new CacheError('UPDATE_FAILED', message, { key });
    });
  }

  /** A change that throws may have seen a value that another process has replaced since. */
  private isStillAt(key: string, revision: Revision | undefined): Promise<boolean> {
    return this.backend.write({ expect: [{ key, revision: revision ?? null }] }).then(
      ({ applied }) => applied,
      () => true,
    );
  }

  private async write(
    key: string,
    revision: Revision | undefined,
    entry: CacheEntry | undefined,
  ): Promise<boolean> {
    const expect = [{ key, revision: revision ?? null }];
    return !entry || (await this.backend.write({ expect, put: [entry] })).applied;
  }
}
