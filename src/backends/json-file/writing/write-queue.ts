import type { EntryFilter, WriteBatch } from '../../backend.js';
import { matcher } from '../../entry.js';
import type { EntryTable } from '../../entry-table.js';

/** A call that waits its turn: a write with its `batch`, or a read with its `query`. */
export interface Operation {
  batch?: WriteBatch;
  query?: (table: EntryTable) => unknown;
  resolve(answer: unknown): void;
  reject(error: unknown): void;
}

/** The waiting calls in their order, and which keys the unfinished writes could change. */
export class OperationQueue {
  waiting: Operation[] = [];
  /** Keys that a commit under way has changed in the table, and may yet change back. */
  uncommitted = new Set<string>();
  private writes = 0;
  private readonly namedKeys = new Map<string, number>();
  private readonly filters = new Map<EntryFilter, number>();

  get hasWrites(): boolean {
    return this.writes > 0;
  }

  /** Whether an unfinished write could change the answer for this key. */
  affects(key: string, table: EntryTable): boolean {
    if (this.namedKeys.has(key) || this.uncommitted.has(key)) return true;
    const row = table.rows.get(key);
    return row !== undefined && [...this.filters.keys()].some((filter) => matcher(filter)(row));
  }

  add<T>({ batch, query }: Pick<Operation, 'batch' | 'query'>): Promise<T> {
    if (batch) this.track(batch, 1);
    return new Promise<T>((resolve, reject) => {
      this.waiting.push({
        batch,
        query,
        resolve: (answer) => {
          if (batch) this.track(batch, -1);
          resolve(answer as T);
        },
        reject: (error) => {
          if (batch) this.track(batch, -1);
          reject(error);
        },
      });
    });
  }

  /** Takes the reads that no write is ahead of. */
  takeLeadingReads(): Operation[] {
    const firstWrite = this.waiting.findIndex((operation) => operation.batch);
    return this.waiting.splice(0, firstWrite < 0 ? Infinity : firstWrite);
  }

  takeAll(): Operation[] {
    return this.waiting.splice(0);
  }

  /** Counts a batch in when it is queued, and out when it has ended. */
  private track({ put, remove }: WriteBatch, change: 1 | -1): void {
    this.writes += change;
    if (put) for (const { key } of put) count(this.namedKeys, key, change);
    if (remove?.keys) for (const key of remove.keys) count(this.namedKeys, key, change);
    else if (remove) count(this.filters, remove, change);
  }
}

function count<T>(counts: Map<T, number>, item: T, change: number): void {
  const total = (counts.get(item) ?? 0) + change;
  if (total > 0) counts.set(item, total);
  else counts.delete(item);
}
