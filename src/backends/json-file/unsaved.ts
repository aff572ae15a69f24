import type { EntryFilter, WriteBatch } from '../backend.js';
import { isErasure, matcher, sameEntry } from '../entry.js';
import type { EntryTable, Row, RowChange } from '../entry-table.js';

/** The writes that `writeDelay` holds back, in a form that can be laid over a newer file. */
export class UnsavedWrites {
  /** Rises with each write. */
  latest = 0;
  private saved = 0;
  private latestErasure = 0;
  /** Keys whose state in the table wins, and removals to repeat, each with its write's number. */
  private readonly marks = new Map<string | EntryFilter, number>();
  /** Entries evicted or discarded. What another process has written there since must stay. */
  private readonly dropped = new Map<Row, number>();

  get isEmpty(): boolean {
    return this.latest === this.saved;
  }

  get hasErasure(): boolean {
    return this.latestErasure > this.saved;
  }

  add({ remove, put = [] }: WriteBatch, changes: readonly RowChange[]): void {
    this.latest++;
    if (isErasure(remove)) this.latestErasure = this.latest;
    if (remove) this.marks.set(remove, this.latest);
    for (const { key } of put) this.marks.set(key, this.latest);
    for (const { before, entry } of changes) {
      if (before && !entry) this.dropped.set(before, this.latest);
    }
  }

  /** Forgets the writes up to the one with this number. */
  markSaved(upTo: number): void {
    this.saved = upTo;
    for (const [mark, number] of this.marks) if (number <= upTo) this.marks.delete(mark);
    for (const [row, number] of this.dropped) if (number <= upTo) this.dropped.delete(row);
  }

  /** Changes `rows`, just read from the file, as the unsaved writes changed `table`. */
  replay(table: EntryTable, rows: Map<string, Row>): void {
    for (const gone of this.dropped.keys()) {
      const row = rows.get(gone.key);
      if (row && sameEntry(row, gone)) rows.delete(gone.key);
    }
    const keys: string[] = [];
    for (const mark of this.marks.keys()) {
      if (typeof mark === 'string') keys.push(mark);
      else {
        const matches = matcher(mark);
        for (const key of mark.keys ?? rows.keys()) {
          const row = rows.get(key);
          if (row && matches(row)) rows.delete(key);
        }
      }
    }
    for (const key of keys) {
      const row = table.rows.get(key);
      if (row) rows.set(key, row);
      else rows.delete(key);
    }
  }
}
