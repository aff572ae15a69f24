import type { EntryInfo, WriteBatch } from '../backend.js';
import { matcher } from '../entry.js';
import type { EntryTable } from '../entry-table.js';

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
  private readonly filters = new Set<(entry: EntryInfo) => boolean>();

  get hasWrites(): boolean {
    return this.writes > 0;
  }

  /** Whether an unfinished write could change the answer for this key. */
  affects(key: string, table: EntryTable): boolean {
    if (this.namedKeys.has(key) || this.uncommitted.has(key)) return true;
    const row = table.rows.get(key);
    return row !== undefined && [...this.filters].some((matches) => matches(row));
  }

  add<T>({ batch, query }: Pick<Operation, 'batch' | 'query'>): Promise<T> {
    const release = batch && this.track(batch);
    return new Promise<T>((resolve, reject) => {
      this.waiting.push({
        batch,
        query,
        resolve: (answer) => {
          release?.();
          resolve(answer as T);
        },
        reject: (error) => {
          release?.();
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

  private track({ put = [], remove }: WriteBatch): () => void {
    const keys = put.map(({ key }) => key).concat(remove?.keys ?? []);
    const filter = remove && !remove.keys ? matcher(remove) : undefined;
    const count = (change: number): void => {
      this.writes += change;
      for (const key of keys) {
        const pending = (this.namedKeys.get(key) ?? 0) + change;
        if (pending > 0) this.namedKeys.set(key, pending);
        else this.namedKeys.delete(key);
      }
    };
    count(1);
    if (filter) this.filters.add(filter);
    return () => {
      count(-1);
      if (filter) this.filters.delete(filter);
    };
  }
}
