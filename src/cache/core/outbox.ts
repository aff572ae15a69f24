// Every change that a cache has been asked for is in this one list, from its call until its caller is
// told how it went. Only an async updater is outside it, while it runs: see updaters.ts.
//
//   queued    It waits for its turn on its keys, or its edits wait for the entry to be read.
//   sent      Its batch is with the backend, or in a decorator on the way there.
//   applied   The backend has run the batch in its memory, and is putting it on disk.
//
// A change is either a fixed batch, such as that of a `put`, or edits: the updates and the changes to
// settings that have followed each other on one key. Edits are sent as a batch with the condition that
// the entry is still the one they ran on. If it is not, they are queued again and run on the new one.
// When the backend answers, the change leaves the list. That alone takes a failed one back, since all
// that is shown is worked out by `view`.

import type { WriteBatch, WriteResult } from '../../backends/backend.js';
import type { Redo, SyncTable } from '../../backends/direct-access.js';
import { expiredBy, expirySelects, isErasure, matcher } from '../../backends/entry.js';
import { type CacheError, closedError, messageOf, quote } from '../../base/errors.js';
import { Listeners, type Unsubscribe } from '../../base/listeners.js';
import type { Logger } from '../../base/logger.js';
import type { CacheConfig } from '../options.js';
import { type Draft, type Edit, Edits, type Entry, unwritten } from './edits.js';
import type { TouchedKeys, Turns } from './turns.js';

interface Change {
  /** Its place among the calls. */
  readonly number: number;
  readonly keys: TouchedKeys;
  state: 'queued' | 'sent' | 'applied';
  /** It has one of these two. */
  readonly batch: WriteBatch | undefined;
  readonly edits: Edits | undefined;
  /** Set once edits wait for an answer of the backend. It lets the next call on their key start. */
  endTurn?: () => void;
}

type EditChange = Change & { readonly edits: Edits };

/** Says that `view` may have changed: a change was called, was sent or has ended. */
export interface OutboxNews {
  keys: TouchedKeys;
  hasFailed: boolean;
}

/** What the outbox needs of its cache. */
export interface OutboxHost {
  readonly config: CacheConfig;
  readonly turns: Turns;
  /** Reads a key from the backend at once, for the holder of its turn. */
  readInTurn(key: string): Promise<Entry>;
  /** The batch with the cache's eviction, and with the expired entries that it is to drop. */
  withHousekeeping(batch: WriteBatch): WriteBatch;
}

/** A cache's unacknowledged changes, in the order of the calls. */
export class Outbox {
  private readonly host: OutboxHost;
  private readonly listeners: Listeners<OutboxNews>;
  private changes = new Set<Change>();
  private calls = 0;
  /**
   * The number of the last change that was saved to each key, and under `undefined` to all keys. An
   * earlier one is saved too by then, and must not hide it while its answer is held up in a decorator.
   */
  private readonly lastSaved = new Map<string | undefined, number>();
  private stopExitHook: Unsubscribe | undefined;
  private isLeaving = false;

  constructor(host: OutboxHost) {
    this.host = host;
    this.listeners = new Listeners(host.config.log);
  }

  /** Adds a fixed batch, and resolves when it is saved. One whose condition orders it can skip its turn. */
  write(batch: WriteBatch, { skipsTurn = false } = {}): Promise<WriteResult> {
    const change = this.add({ keys: keysOf(batch), batch, edits: undefined });
    const send = (): Promise<WriteResult> => this.send(change, batch);
    const result = skipsTurn ? send() : this.host.turns.call(change.keys, send);
    result.then(
      () => this.remove(change, false),
      () => this.remove(change, true),
    );
    this.tell(change);
    return result;
  }

  /** Adds an edit of one key. It joins the edits before it, unless another call has come between. */
  edit(key: string, edit: Edit): void {
    const { turns } = this.host;
    const last = turns.lastOwner(key) as EditChange | undefined;
    if (last?.edits.isOpen) {
      last.edits.list.push(edit);
      this.tell(last);
      return;
    }
    const edits = new Edits(key, [edit]);
    const change = this.add({ keys: [key], batch: undefined, edits }) as EditChange;
    void turns.hold([key], (endTurn) => this.saveEdits(change, endTurn), change);
    this.tell(change);
  }

  /** What a key's saved entry will be if all changes succeed, or else all those before `until`. */
  view(key: string, saved: Entry, until?: Change): Entry {
    const first = Math.max(this.lastSaved.get(key) ?? 0, this.lastSaved.get(undefined) ?? 0);
    let entry = saved;
    for (const change of this.changes) {
      if (change === until) break;
      if (change.number < first || !isShown(change)) continue;
      if (change.keys && !change.keys.includes(key)) continue;
      entry = entryAfter(change, key, entry);
      // An updater that reads its own key must not see the calls after it.
      if (change.edits?.running) break;
    }
    return entry;
  }

  /** Calls `listener` whenever `view` may have changed. */
  subscribe(listener: (news: OutboxNews) => void): Unsubscribe {
    return this.listeners.add(listener);
  }

  /**
   * For a page that unloads, and may hear no more answers. From now on edits end their turn as soon as
   * they have called the backend, so that later calls leave too, and none is tried again.
   */
  stopWaiting(): void {
    this.isLeaving = true;
    for (const change of this.changes) change.endTurn?.();
  }

  private add(content: Pick<Change, 'keys' | 'batch' | 'edits'>): Change {
    const { keys, batch, edits } = content;
    const change: Change = { number: ++this.calls, keys, state: 'queued', batch, edits };
    this.changes.add(change);
    this.stopExitHook ??= this.host.config.direct.onExit?.((table) => this.drain(table));
    return change;
  }

  private remove(change: Change, hasFailed: boolean): void {
    this.changes.delete(change);
    if (this.changes.size === 0) {
      this.lastSaved.clear();
      this.stopExitHook?.();
      this.stopExitHook = undefined;
    } else if (!hasFailed && isShown(change)) {
      for (const key of change.keys ?? [undefined]) {
        this.lastSaved.set(key, Math.max(change.number, this.lastSaved.get(key) ?? 0));
      }
    }
    this.tell(change, hasFailed);
  }

  private tell(change: Change, hasFailed = false): void {
    if (this.listeners.size === 0 || !isShown(change)) return;
    this.listeners.emit({ keys: change.keys, hasFailed });
  }

  private send(change: Change, batch: WriteBatch): Promise<WriteResult> {
    const { backend, direct, log } = this.host.config;
    const full = this.host.withHousekeeping(batch);
    change.state = 'sent';
    direct.follow?.(full, {
      onRun(isApplied) {
        change.state = isApplied ? 'applied' : 'sent';
      },
      redo: change.edits && redoOf(change.edits, log),
    });
    try {
      return backend.write(full);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Takes edits from their turn to their end. It never rejects. */
  private async saveEdits(change: EditChange, endTurn: () => void): Promise<void> {
    const { list } = change.edits;
    try {
      const { errors } = await this.sendUntilApplied(change, endTurn);
      await this.settle(change, errors);
    } catch (error) {
      if ((error as CacheError)?.code === 'LIMIT_EXCEEDED' && list.length > 1) {
        for (const half of this.split(change)) await this.saveEdits(half, endTurn);
      } else {
        await this.settle(change, new Map(list.map((edit) => [edit, error])));
      }
    }
  }

  private async sendUntilApplied(change: EditChange, endTurn: () => void): Promise<Draft> {
    const { edits } = change;
    const { host } = this;
    const waitFor = <T>(answer: Promise<T>): Promise<T> => {
      // Only here, with a call on its way, can the turn end early and leave the calls in order.
      change.endTurn = endTurn;
      if (this.isLeaving) endTurn();
      return answer;
    };
    for (let isRetry = false; ; isRetry = true) {
      const lastSeen = isRetry ? undefined : edits.list[0]?.lastSeen;
      let basis: Entry;
      if (lastSeen) {
        await this.holdOffQuit();
        basis = this.view(edits.key, lastSeen(), change);
      } else {
        basis = await waitFor(host.readInTurn(edits.key));
      }
      // Later calls have gone ahead, and the main process has made any change that it could.
      if (isRetry && this.isLeaving) throw closedError();

      edits.isOpen = false;
      const draft = edits.applyTo(basis);
      const batch = edits.batchFor(draft);
      if (!batch) return draft;
      const writing = waitFor(this.send(change, batch));
      this.tell(change);
      if (await isConfirmed(writing, draft)) return draft;
      // A window is always behind a busy writer. What its retry has read was current during the call.
      if (isRetry && !draft.entry && host.config.isRemote) return draft;
      change.state = 'queued';
    }
  }

  /** Electron delays a quit while a call of the backend is under way, even one that reads nothing. */
  private holdOffQuit(): Promise<unknown> {
    const { backend, isRemote } = this.host.config;
    return isRemote ? Promise.resolve() : backend.read([]);
  }

  /** Ends edits: those in `errors` have failed, and the others are saved. */
  private async settle(change: EditChange, errors: Draft['errors']): Promise<void> {
    const { edits } = change;
    edits.isOpen = false;
    for (const [edit, error] of errors) edit.onFailure?.(error);
    const followUps: Promise<unknown>[] = [];
    for (const edit of edits.list) {
      const followUp = errors.has(edit) ? edit.reject(errors.get(edit)) : edit.resolve();
      if (followUp) followUps.push(followUp);
    }
    this.remove(change, errors.size === edits.list.length);
    await Promise.all(followUps);
  }

  /** Puts two changes, each with half of the edits, in the place of one. */
  private split(whole: EditChange): EditChange[] {
    whole.edits.isOpen = false;
    const halves = whole.edits.halves().map((edits): EditChange => {
      return { ...whole, state: 'queued', edits };
    });
    const all = [...this.changes].flatMap((change) => (change === whole ? halves : [change]));
    this.changes = new Set(all);
    return halves;
  }

  /**
   * At exit, after the backend has run the batches that it holds, makes every change that is left. The
   * table is a copy, and the process may yet go on, so the list stays as it is.
   */
  private drain(table: SyncTable): void {
    for (const change of this.changes) {
      if (change.state === 'applied') continue;
      const { edits, batch } = change;
      try {
        if (edits) this.drainEdits(withoutRunning(edits), table);
        else if (batch) table.write(this.host.withHousekeeping(batch));
      } catch (error) {
        this.logUnsaved(error);
      }
    }
  }

  private drainEdits(edits: Edits, table: SyncTable): void {
    const draft = edits.applyTo(table.read(edits.key));
    try {
      if (draft.entry) table.write(this.host.withHousekeeping(edits.batchFor(draft) as WriteBatch));
      for (const error of draft.errors.values()) this.logUnsaved(error);
    } catch (error) {
      if (edits.list.length === 1) this.logUnsaved(error);
      else for (const half of edits.halves()) this.drainEdits(half, table);
    }
  }

  private logUnsaved(error: unknown): void {
    this.host.config.log(`A write was not saved at exit: ${messageOf(error)}`, error);
  }
}

function keysOf({ remove, expire, put = [], expect = [], discard = [] }: WriteBatch): TouchedKeys {
  if (expire) return undefined;
  const named = [...put, ...expect, ...discard].map(({ key }) => key);
  return remove ? remove.keys?.concat(named) : named;
}

/** A fixed batch with a condition, such as a fetched value, is likely to be refused. */
function isShown({ edits, batch }: Change): boolean {
  return edits !== undefined || !batch?.expect?.length;
}

/** Once a change is sent, `entry` may have it already. The result is then the same. */
function entryAfter({ state, batch = {}, edits }: Change, key: string, entry: Entry): Entry {
  if (!edits) return afterBatch(batch, key, entry);
  const draft = state === 'queued' ? edits.applyTo(entry) : edits.draft;
  return draft ? (draft.entry ?? draft.basis) : entry;
}

function afterBatch(
  { remove, expire, put = [], sparePinned }: WriteBatch,
  key: string,
  entry: Entry,
): Entry {
  if (sparePinned && entry?.pinned) return entry;
  const written = put.filter((each) => each.key === key).pop();
  if (written) return unwritten(written);
  if (entry && isErasure(remove) && matcher(remove)(entry)) return undefined;
  if (entry && expire && expirySelects(expire)(entry)) return expiredBy(expire, entry);
  return entry;
}

async function isConfirmed(writing: Promise<WriteResult>, draft: Draft): Promise<boolean> {
  try {
    return (await writing).applied;
  } catch (error) {
    // If the edits have only thrown, their own errors say more.
    if (!draft.entry && !draft.mustConfirm) return true;
    throw error;
  }
}

/** The callers have heard by the time that this runs, so a failure can only be logged. */
function redoOf({ key, list }: Edits, log: Logger): Redo {
  return (current) => {
    const { entry, errors } = new Edits(key, list).applyTo(current);
    for (const error of errors.values()) {
      const message = `A delayed update of ${quote(key)} gave way to another process's change`;
      log(`${message}: ${messageOf(error)}`, error);
    }
    return entry;
  };
}

/** An edit that is running at exit has itself ended the process, and must not run again. */
function withoutRunning(edits: Edits): Edits {
  const { key, list, running } = edits;
  if (!running) return edits;
  const others = list.filter((edit) => edit !== running);
  return new Edits(key, others);
}
