import type { CacheEntry, StoredEntry, WriteBatch, WriteResult } from '../../backends/backend.js';
import type { DirectAccess, Follower, Redo, SyncTable } from '../../backends/direct-access.js';
import { sharedKey } from '../../base/copies.js';
import { CacheError, closedError, messageOf, quote } from '../../base/errors.js';
import { ignore, type Logger } from '../../base/logger.js';
import { OperationQueue } from './operation-queue.js';

/** From a {@link Modifier}: write nothing, but confirm that no other process has changed the entry. */
export const UNCHANGED: unique symbol = /* @__PURE__ */ sharedKey('unchanged') as never;

type Modified = CacheEntry | typeof UNCHANGED | undefined;

/** Given a key's entry, returns the one to replace it, {@link UNCHANGED}, or `undefined` to leave it. */
export type Modifier = (current: StoredEntry | undefined) => Modified | Promise<Modified>;

/** What settings add to their updates. */
export interface UpdateHooks {
  /**
   * Returns the entry as its watcher last saw it, to stand in for the first read. That spares parsing
   * it, and a window's write leaves at once, even as the window closes. The {@link Modifier} must then
   * not return `undefined`.
   */
  lastSeen?: (() => StoredEntry | undefined) | undefined;
  /** Returns more fields for the batch that replaces one entry with another, such as `scrub`. */
  describe?: ((before: StoredEntry | undefined, after: CacheEntry) => WriteBatch) | undefined;
}

/** The backend's calls, made at once and past the queue. */
export interface UpdateTarget {
  /** Set if every call is a message to another process. */
  isRemote: boolean;
  read(key: string, lastSeen?: UpdateHooks['lastSeen']): Promise<StoredEntry | undefined>;
  write(batch: WriteBatch, follower?: Follower): Promise<WriteResult>;
  onExit: DirectAccess['onExit'];
  writeAtExit(table: SyncTable, batch: WriteBatch): void;
  log: Logger;
}

interface Update extends UpdateHooks {
  change: Modifier;
  /** Whether the save at exit has nothing left to do for it. */
  isDone?: boolean;
  resolve(done?: Promise<void>): void;
  reject(error: unknown): void;
}

/** What a group of updates came to: what to write, and how each one settles once that is done. */
interface Combined {
  entry?: CacheEntry | undefined;
  mustConfirm?: boolean;
  hasThrown?: boolean;
  /** The changes that went into `entry`. */
  changes: Modifier[];
  outcomes: Map<Update, () => void>;
}

/** A group of updates that has its turn on a key. */
interface Turn {
  /** Lets the next call on the key start. */
  release(): void;
  /** The entry that it has sent. */
  sent?: CacheEntry | undefined;
}

/** The revision of an entry that no backend has seen yet. */
export const UNWRITTEN = '';
/** The revision of an entry that a window has sent, and has had no answer about. */
const UNANSWERED = 'unanswered';
const MAX_ATTEMPTS = 1000;

/** Atomic read, change and write. Updates of one key that wait together share one write. */
export class Updates {
  /** How many change functions are running now. They may call the cache, even while it closes. */
  running = 0;
  private readonly target: UpdateTarget;
  private readonly queue: OperationQueue;
  /** The updates of each queued operation, while more can still join them. */
  private readonly openGroups = new WeakMap<object, Update[]>();
  /** Apart from `queue`, which an async change function must be free to use. */
  private readonly retries = new OperationQueue();
  private readonly unfinished = new Set<Promise<void>>();
  /** The latest turn on each key, while it waits for the backend. */
  private readonly turns = new Map<string, Turn>();
  private isLeaving = false;

  constructor(target: UpdateTarget, queue: OperationQueue) {
    this.target = target;
    this.queue = queue;
  }

  /** `change` runs again if another writer got in between. */
  add(key: string, change: Modifier, hooks?: UpdateHooks): Promise<void> {
    let update!: Update;
    const work = new Promise<void>((resolve, reject) => {
      update = { ...hooks, change, resolve, reject };
    });
    const forget = this.target.onExit?.((table) => this.applyAtExit(table, key, update));
    const finish = (): void => {
      forget?.();
      this.unfinished.delete(finished);
    };
    const finished = work.then(finish, finish);
    this.unfinished.add(finished);
    this.enqueue(key, update);
    return work;
  }

  /** Resolves when every update has ended, those that they start included. */
  async settled(): Promise<void> {
    while (this.unfinished.size > 0) await Promise.all(this.unfinished);
  }

  /**
   * For a page that unloads, and may hear no more answers. From now on a group ends its turn as soon as
   * it has called the backend, the next builds on what it has sent, and none is tried again.
   */
  stopWaiting(): void {
    this.isLeaving = true;
    for (const { release } of this.turns.values()) release();
  }

  private enqueue(key: string, update: Update): void {
    const last = this.queue.lastOn(key);
    if (last && this.openGroups.get(last)?.push(update)) return;
    const group = [update];
    this.queue
      .exclusive([key], (release) =>
        this.runGroup(key, group, () => this.openGroups.delete(operation), release).finally(
          () => this.isLeaving || this.turns.delete(key),
        ),
      )
      .catch((error: unknown) => {
        for (const { reject } of group) reject(error);
      });
    const operation = this.queue.lastOn(key) as object;
    this.openGroups.set(operation, group);
  }

  private async runGroup(
    key: string,
    group: Update[],
    closeGroup: () => void,
    release: () => void = ignore,
  ): Promise<void> {
    // Only here, with a call on its way, can the turn end early and leave the calls in order.
    const waitFor = <T>(call: Promise<T>, sent = this.turns.get(key)?.sent): Promise<T> => {
      this.turns.set(key, { release, sent });
      if (this.isLeaving) release();
      return call;
    };
    for (let updates = group, isRetry = false; ; isRetry = true) {
      const lastSeen = isRetry ? undefined : group[0]?.lastSeen;
      const sent = this.isLeaving && this.turns.get(key)?.sent;
      const basis = lastSeen && sent ? () => ({ ...sent, revision: UNANSWERED }) : lastSeen;
      const reading = this.target.read(key, basis).finally(closeGroup);
      const stored = await (lastSeen ? reading : waitFor(reading));
      // Later calls have gone ahead, and the main process has made any change that it could.
      if (isRetry && this.isLeaving) throw closedError();
      const { entry, changes, mustConfirm, hasThrown, outcomes } = this.combine(
        key,
        updates,
        stored,
      );
      updates = [...outcomes.keys()];
      try {
        const result = entry ?? (mustConfirm ? UNCHANGED : undefined);
        const writing =
          hasThrown && !result
            ? this.wasCurrent(key, stored)
            : this.write(key, stored, result, updates, changes);
        const holds = await waitFor(writing, entry);
        // A window is always behind a busy writer. What its retry has read was current during the call.
        const isDone = holds || (isRetry && !entry && this.target.isRemote);
        mark(updates, isDone);
        if (isDone) {
          for (const settle of outcomes.values()) settle();
          return;
        }
      } catch (error) {
        if ((error as CacheError).code !== 'LIMIT_EXCEEDED' || updates.length === 1) throw error;
        // One value past a limit must not fail the others.
        mark(updates, false);
        for (const update of updates)
          await this.runGroup(key, [update], ignore).catch(update.reject);
        return;
      }
    }
  }

  /** Runs each update on what the one before it made. */
  private combine(key: string, updates: Update[], stored: StoredEntry | undefined): Combined {
    const combined: Combined = { changes: [], outcomes: new Map() };
    for (const update of updates) {
      const current = combined.entry ? { ...combined.entry, revision: UNWRITTEN } : stored;
      // It must not run again at exit if it is async, has thrown, or itself ends the process.
      update.isDone = true;
      try {
        const result = this.call(update.change, current);
        // An async change may call the cache, so it must not hold up the queue while it runs.
        if (result instanceof Promise) {
          update.resolve(this.finishAsync(key, update, result, current));
          continue;
        }
        update.isDone = false;
        if (result === UNCHANGED) combined.mustConfirm = true;
        else combined.entry = result ?? combined.entry;
        combined.changes.push(update.change);
        combined.outcomes.set(update, update.resolve);
      } catch (error) {
        combined.hasThrown = true;
        combined.outcomes.set(update, () => update.reject(error));
      }
    }
    return combined;
  }

  private async finishAsync(
    key: string,
    update: Update,
    firstResult: Promise<Modified>,
    basis: StoredEntry | undefined,
  ): Promise<void> {
    const isDone = await firstResult.then(
      (result) => this.write(key, basis, result, [update]),
      async (error: unknown) => {
        if (await this.wasCurrent(key, basis)) throw error;
        return false;
      },
    );
    if (isDone) return;
    // One at a time: of many that retried together, all but one would lose in each round.
    await this.retries.exclusive([key], async () => {
      for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
        const current = await this.target.read(key);
        if (await this.write(key, current, await this.call(update.change, current), [update]))
          return;
      }
      const message = `${quote(key)} changed under its updater ${MAX_ATTEMPTS} times. The updater must not write its own key.`;
      throw new CacheError('UPDATE_FAILED', message, { key });
    });
  }

  private call(change: Modifier, current: StoredEntry | undefined): ReturnType<Modifier> {
    this.running++;
    try {
      const result = change(current);
      if (!(result instanceof Promise)) return result;
      this.running++;
      return result.finally(() => this.running--);
    } finally {
      this.running--;
    }
  }

  /** Their callers have heard by the time this runs, so a failure can only be logged. */
  private redoOf(key: string, changes: Modifier[]): Redo {
    return (stored) => {
      let entry: CacheEntry | undefined;
      for (const change of changes) {
        try {
          const result = this.call(change, entry ? { ...entry, revision: UNWRITTEN } : stored);
          if (result instanceof Promise) throw new Error('its updater became async');
          if (result !== UNCHANGED) entry = result ?? entry;
        } catch (error) {
          const message = `A delayed update of ${quote(key)} gave way to another process's change`;
          this.target.log(`${message}: ${messageOf(error)}`, error);
        }
      }
      return entry;
    };
  }

  private applyAtExit(table: SyncTable, key: string, { change, describe, isDone }: Update): void {
    if (isDone) return;
    const current = table.read(key);
    const result = change(current);
    if (result instanceof Promise) result.catch(ignore);
    else if (result && result !== UNCHANGED) {
      this.target.writeAtExit(table, { put: [result], ...describe?.(current, result) });
    }
  }

  /** A change that throws may have seen a value that another process has replaced since. */
  private wasCurrent(key: string, basis: StoredEntry | undefined): Promise<boolean> {
    return this.write(key, basis, UNCHANGED).catch(() => true);
  }

  /** Returns `false` if the entry is no longer `basis`. */
  private async write(
    key: string,
    basis: StoredEntry | undefined,
    result: Modified,
    updates: Update[] = [],
    changes?: Modifier[],
  ): Promise<boolean> {
    if (!result) return true;
    const expect = [{ key, revision: basis?.revision ?? null }];
    if (result === UNCHANGED) return (await this.target.write({ expect })).applied;
    const batch: WriteBatch = {
      expect,
      put: [result],
      ...updates.find(({ describe }) => describe)?.describe?.(basis, result),
    };
    const follower: Follower | undefined = changes && {
      redo: this.redoOf(key, changes),
      onRun: (isApplied) => mark(updates, isApplied),
    };
    return (await this.target.write(batch, follower)).applied;
  }
}

function mark(updates: Update[], isDone: boolean): void {
  for (const update of updates) update.isDone = isDone;
}
