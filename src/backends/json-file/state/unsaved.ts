import type { EntryFilter } from '../../backend.js';
import type { Redo } from '../../direct-access.js';
import type { RowChange } from '../../entry-table.js';
import { createRow, entryOf, type Row, sameRow, setRow } from '../../row.js';
import { removedAgain } from './removed-settings.js';

const MOST_ERASURES = 100;
/** Bounds what a failing disk makes us keep. Past it, a key's updates count as one put. */
const MOST_REDOS = 10_000;

type Rows = ReadonlyMap<string, Row>;

/** Makes a change again, on the row that another writer has saved. */
type Replay = (row: Row | undefined) => Row | undefined;

/** What one save is to put on disk. */
export interface Saving {
  changes: RowChange[];
  erasures: readonly EntryFilter[];
}

/** How the table differs from the disk. It is never larger than the two of them together. */
export class UnsavedChanges {
  /** The removals that must leave no trace in any file, even if they changed no entry. */
  erasures: readonly EntryFilter[] = [];
  /** For each key that differs, what the disk has. */
  private onDisk = new Map<string, Row | undefined>();
  /** For a key that no put has changed, how to make each of its changes again. */
  private redos = new Map<string, Replay[]>();
  /** The changes of a save that is under way or has failed. The disk may have them after all. */
  private attempted: readonly RowChange[] = [];
  /** What the save at exit has put on disk for calls that have yet to run here. */
  private early = new Map<string, RowChange>();

  /** How many keys differ. */
  get size(): number {
    return this.onDisk.size;
  }

  get isEmpty(): boolean {
    return this.size === 0 && this.erasures.length === 0;
  }

  /** Whether a save is under way, or has failed. */
  get isSaving(): boolean {
    return this.attempted.length > 0;
  }

  keys(): Iterable<string> {
    return this.onDisk.keys();
  }

  add(change: RowChange, redo?: Redo): void {
    const { key, before, after } = change;
    const redos = this.redosAfter(change, redo);
    if (redos) this.redos.set(key, redos);
    else this.redos.delete(key);
    if (!this.onDisk.has(key)) this.onDisk.set(key, before);
    else if (this.onDisk.get(key) === after) this.onDisk.delete(key);
  }

  private redosAfter({ key, before, after }: RowChange, redo?: Redo): Replay[] | undefined {
    const differs = this.onDisk.has(key);
    if (before?.pinned && !after) {
      const removed = differs ? this.onDisk.get(key) : before;
      return [(row) => removedAgain(removed, row)];
    }
    const redos = differs ? this.redos.get(key) : [];
    if (!redo || !redos || redos.length >= MOST_REDOS) return undefined;
    redos.push((row) => redone(row, redo));
    return redos;
  }

  addErasure(filter: EntryFilter): void {
    // Past a point, one filter that selects everything stands for them all.
    this.erasures = this.erasures.length < MOST_ERASURES ? [...this.erasures, filter] : [{}];
  }

  /** A key's row as the disk has it. */
  savedRow(key: string, table: Rows): Row | undefined {
    return (this.onDisk.has(key) ? this.onDisk : table).get(key);
  }

  /** The table's rows as the disk has them. */
  savedRows(table: Rows): Map<string, Row> {
    const rows = new Map(table);
    for (const [key, row] of this.onDisk) setRow(rows, key, row);
    return rows;
  }

  /** What a save would put on disk now. */
  pending(table: Rows): Saving {
    const changes: RowChange[] = [];
    for (const [key, before] of this.onDisk) changes.push({ key, before, after: table.get(key) });
    return { changes, erasures: this.erasures };
  }

  /** Call this just before the table is rendered. */
  startSaving(table: Rows): Saving {
    const saving = this.pending(table);
    this.attempted = saving.changes;
    return saving;
  }

  /** What was written while the save ran stays unsaved. */
  markSaved({ changes, erasures }: Saving, table: Rows): void {
    for (const { key, after } of changes) {
      if (table.get(key) === after) this.onDisk.delete(key);
      else this.onDisk.set(key, after);
      this.redos.delete(key);
      const early = this.early.get(key);
      if (early && !sameRow(early.before, after)) this.early.delete(key);
    }
    if (this.erasures === erasures) this.erasures = [];
    this.attempted = [];
  }

  /**
   * The process has outlived a save that made its waiting calls, and they will still get their turn.
   * So that each counts once, a load that finds their result takes the row from before them.
   */
  markSavedEarly({ key, before, after }: RowChange): void {
    const earlier = this.early.get(key);
    const isContinued = earlier && sameRow(earlier.after, before);
    this.early.set(key, { key, before: isContinued ? earlier.before : before, after });
  }

  /** Forgets these changes, which the table has taken back, and the erasures that came with them. */
  revert(changes: readonly RowChange[], erasures: readonly EntryFilter[]): void {
    for (const { key, before, after } of [...changes].reverse()) {
      this.add({ key, before: after, after: before });
    }
    this.attempted = this.attempted.filter(({ key }) => this.onDisk.has(key));
    this.erasures = erasures;
  }

  /** Changes `rows`, just read for all keys or `only` some, as the unsaved writes changed `table`. */
  applyTo(rows: Map<string, Row>, table: Rows, only?: ReadonlySet<string>): void {
    const found = [...this.early.values()].filter(
      ({ key, after }) => only?.has(key) !== false && sameRow(rows.get(key), after),
    );
    for (const { key, before } of found) setRow(rows, key, before);
    this.putOnTop(rows, table, only);
    for (const { key, after } of found) {
      // The old row is no write of the app's, so it gives way to any other process's.
      if (!this.onDisk.has(key)) this.redos.set(key, [(row) => row]);
      this.onDisk.set(key, after);
      this.early.delete(key);
    }
  }

  private putOnTop(rows: Map<string, Row>, table: Rows, only?: ReadonlySet<string>): void {
    for (const { key, after } of this.attempted) {
      if (!after || !sameRow(rows.get(key), after)) continue;
      this.onDisk.set(key, after);
      this.redos.delete(key);
    }
    this.attempted = this.attempted.filter(({ key }) => only?.has(key) === false);
    for (const [key, known] of this.onDisk) {
      if (only?.has(key) === false) continue;
      const [ours, theirs] = [table.get(key), rows.get(key)];
      const isChanged = !sameRow(theirs, known);
      const redos = isChanged && this.redos.get(key);
      // A removal is of the entry that we saw. What someone has written there since must stay.
      if (!ours && theirs && isChanged && !redos) this.onDisk.delete(key);
      else {
        this.onDisk.set(key, theirs);
        setRow(rows, key, redos ? redos.reduce((row, replay) => replay(row), theirs) : ours);
      }
    }
  }

  copy(): UnsavedChanges {
    const redos = new Map([...this.redos].map(([key, list]) => [key, [...list]]));
    const maps = { onDisk: new Map(this.onDisk), early: new Map(this.early), redos };
    return Object.assign(new UnsavedChanges(), this, maps);
  }
}

function redone(row: Row | undefined, redo: Redo): Row | undefined {
  const entry = redo(row && entryOf(row));
  return entry ? createRow(entry) : row;
}
