import type { EntryFilter, WriteBatch } from '../backend.js';
import { isErasure, matcher } from '../entry.js';
import type { EntryTable, Row } from '../entry-table.js';

/** The writes that `writeDelay` holds back, in a form that can be laid over a newer file. */
export class UnsavedWrites {
  /** Rises with each write. */
  latest = 0;
  private saved = 0;
  private latestErasure = 0;
  /** Keys whose state in the table wins, and removals to repeat, each with its write's number. */
  private readonly marks = new Map<string | EntryFilter, number>();

  get isEmpty(): boolean {
    return this.latest === this.saved;
  }

  get hasErasure(): boolean {
    return this.latestErasure > this.saved;
  }

  /** Evictions and discards leave no mark: they must not remove what another process wrote since. */
  add({ remove, put = [] }: WriteBatch): void {
    this.latest++;
    if (isErasure(remove)) this.latestErasure = this.latest;
    if (remove) this.marks.set(remove, this.latest);
    for (const { key } of put) this.marks.set(key, this.latest);
  }

  /** Forgets the writes up to the one with this number. */
  markSaved(upTo: number): void {
    this.saved = upTo;
    for (const [mark, number] of this.marks) if (number <= upTo) this.marks.delete(mark);
  }

  /** Changes `rows`, just read from the file, as the unsaved writes changed `table`. */
  replay(table: EntryTable, rows: Map<string, Row>): void {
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
