import type { CacheEntry, StoredEntry, WriteBatch } from '../../backends/backend.js';
import { sameEntry } from '../../backends/entry.js';
import { sharedKey } from '../../base/copies.js';

/** The revision of an entry that no backend has returned. No condition on it holds. */
export const UNWRITTEN = '';

/** From an edit: write nothing, but confirm that no other process has changed the entry. */
export const UNCHANGED: unique symbol = /* @__PURE__ */ sharedKey('unchanged') as never;

/** A key's entry, if it has one. */
export type Entry = StoredEntry | undefined;

/** The entry to replace the present one, {@link UNCHANGED}, or `undefined` to leave it unconfirmed. */
export type Edited = CacheEntry | typeof UNCHANGED | undefined;

/** What an edit can have besides its function. */
export interface EditOptions {
  /**
   * Returns the entry as its watcher last saw it, to stand in for the first read. That spares parsing
   * it, and a window's write leaves at once, even as the window closes.
   */
  lastSeen?: (() => Entry) | undefined;
  /** Returns more fields for the batch that replaces one entry with another, such as `scrub`. */
  describe?: ((before: Entry, after: CacheEntry) => WriteBatch) | undefined;
  /** Told of a failure just before the edit stops showing. */
  onFailure?: ((error: unknown) => void) | undefined;
}

/** A change to one key that depends on its entry, and the caller who waits for it. */
export interface Edit extends EditOptions {
  /** It runs again whenever the entry before it turns out to differ. Its last run counts. */
  apply(current: Entry): Edited;
  /** These tell the caller. The next call on the key waits for a promise that they return. */
  resolve(): Promise<unknown> | undefined;
  reject(error: unknown): Promise<unknown> | undefined;
}

/** What some edits make of one entry. */
export interface Draft {
  basis: Entry;
  /** How many of the edits have run. */
  count: number;
  /** The new entry, if any edit has made one. */
  entry: StoredEntry | undefined;
  /** Whether any edit has returned {@link UNCHANGED}. */
  mustConfirm: boolean;
  /** What each edit that was left out has thrown. */
  errors: Map<Edit, unknown>;
}

/** Edits of one key that follow each other, and share one write. Only their latest draft is kept. */
export class Edits {
  readonly key: string;
  readonly list: Edit[];
  /** Whether more can join them. */
  isOpen = true;
  /** The edit that is running now. */
  running: Edit | undefined;
  /** What they made of the entry that they were last applied to. */
  draft: Draft | undefined;

  constructor(key: string, list: Edit[]) {
    this.key = key;
    this.list = list;
  }

  /** Runs each edit on what the one before it made. None runs twice on the same content. */
  applyTo(basis: Entry): Draft {
    // An edit that reads its own key sees what the earlier ones have made.
    if (this.draft && this.running) return this.draft;
    if (!this.draft || !isSameContent(this.draft.basis, basis)) {
      this.draft = { basis, count: 0, entry: undefined, mustConfirm: false, errors: new Map() };
    }
    const { draft, list } = this;
    draft.basis = basis;
    while (draft.count < list.length) this.run(list[draft.count++] as Edit, draft);
    return draft;
  }

  /** The conditional write that saves a draft, if it needs one. */
  batchFor({ basis, entry, mustConfirm, errors }: Draft): WriteBatch | undefined {
    const expect = [{ key: this.key, revision: basis?.revision ?? null }];
    if (entry) {
      const { revision: _unwritten, ...put } = entry;
      const batch = { expect, put: [put] };
      const describers = new Set(this.list.map(({ describe }) => describe));
      for (const describe of describers) Object.assign(batch, describe?.(basis, put));
      return batch;
    }
    // An edit that has thrown may have seen a value that another process has replaced since.
    return mustConfirm || errors.size > 0 ? { expect } : undefined;
  }

  /** The same edits in two parts, so that one value past a limit need not fail the others. */
  halves(): Edits[] {
    const { key, list } = this;
    const middle = Math.ceil(list.length / 2);
    return [new Edits(key, list.slice(0, middle)), new Edits(key, list.slice(middle))];
  }

  private run(edit: Edit, draft: Draft): void {
    this.running = edit;
    try {
      const edited = edit.apply(draft.entry ?? draft.basis);
      if (edited === UNCHANGED) draft.mustConfirm = true;
      else if (edited) draft.entry = unwritten(edited);
    } catch (error) {
      draft.errors.set(edit, error);
    } finally {
      this.running = undefined;
    }
  }
}

/** An entry as a read shows it before it is saved. */
export function unwritten(entry: CacheEntry): StoredEntry {
  return { ...entry, revision: UNWRITTEN };
}

/** The time of writing does not count, since not every format stores it. */
function isSameContent(a: Entry, b: Entry): boolean {
  if (a === b) return true;
  if (!a || !b) return false;
  return sameEntry({ ...a, createdAt: 0 }, { ...b, createdAt: 0 });
}
