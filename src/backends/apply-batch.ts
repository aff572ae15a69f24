import { fileLimitError, MAX_FILE_BYTES } from '../base/limits.js';
import type { ChangeEvent, EntryFilter, KeyRevision, WriteBatch, WriteResult } from './backend.js';
import { entrySize, infoOf } from './entry.js';
import { createRow, type EntryTable, type RowChange } from './entry-table.js';
import { checkBudget, evict } from './eviction.js';

/** What applying a batch did. */
export interface Applied {
  result: WriteResult;
  changes: RowChange[];
  /** The batch's filter, if the batch was applied. */
  remove?: EntryFilter | undefined;
}

/** Applies a whole batch to a table, or throws and leaves the table as it was. */
export function applyBatch(table: EntryTable, batch: WriteBatch): Applied {
  const { expect = [], remove, put = [], discard = [], budget } = batch;
  const holds = ({ key, revision }: KeyRevision): boolean =>
    (table.rows.get(key)?.revision ?? null) === revision;
  if (!expect.every(holds)) return { result: { applied: false, removed: [] }, changes: [] };

  if (budget) checkBudget(put, budget);
  for (const entry of put) table.roughBytes += entrySize(entry);

  const removed = remove ? table.select(remove) : [];
  let changes = removed.map((row) => table.set(row.key, undefined));
  for (const entry of put) changes.push(table.set(entry.key, createRow(entry, true)));
  for (const known of discard) {
    if (known.revision !== null && holds(known)) changes.push(table.set(known.key, undefined));
  }
  if (put.length > 0) {
    if (budget) changes = changes.concat(evict(table, budget, new Set(put.map(({ key }) => key))));
    if (table.roughBytes > MAX_FILE_BYTES && table.bytes > MAX_FILE_BYTES) {
      table.revert(changes);
      throw fileLimitError('With this write the cache', { key: put[0]?.key });
    }
  }
  return { result: { applied: true, removed: removed.map(infoOf) }, changes, remove };
}

/** The event for watchers, or `undefined` if there is nothing to tell. */
export function eventOf({ changes, remove }: Omit<Applied, 'result'>): ChangeEvent | undefined {
  if (changes.length === 0 && !remove) return undefined;
  return { changes: changes.map(({ key, entry }) => ({ key, entry })), remove };
}
