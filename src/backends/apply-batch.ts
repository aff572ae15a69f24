import type { CacheError } from '../base/errors.js';
import { jsonEqual } from '../base/json.js';
import { fileLimitError, limitError, MAX_FILE_BYTES } from '../base/limits.js';
import { boundJson } from '../base/measure.js';
import type {
  Budget,
  CacheEntry,
  ChangeEvent,
  EntryFilter,
  KeyRevision,
  WriteBatch,
  WriteResult,
} from './backend.js';
import { entrySize, infoOf, isErasure } from './entry.js';
import { createRow, type EntryTable, type Row, type RowChange } from './entry-table.js';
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
  const { erasuresSeen, put = [] } = batch;
  if (erasuresSeen === undefined) return apply(table, batch);
  const applied = table.erasures.selectsSince(erasuresSeen, put) ? refused() : apply(table, batch);
  return { ...applied, result: { ...applied.result, erasures: table.erasures.count } };
}

function refused(): Applied {
  return { result: { applied: false, removed: [] }, changes: [] };
}

function apply(table: EntryTable, batch: WriteBatch): Applied {
  const { expect = [], remove, put = [], discard = [], budget } = batch;
  const holds = ({ key, revision }: KeyRevision): boolean =>
    (table.rows.get(key)?.revision ?? null) === revision;
  if (!expect.every(holds)) return refused();

  if (budget) checkBudget(put, budget);
  for (const entry of put) table.roughBytes += entrySize(entry, boundJson);

  const removed = remove ? table.select(remove) : [];
  let changes = removed.map((row) => table.set(row.key, undefined));
  for (const entry of put) {
    const row = rowFor(entry, table);
    changes.push(table.set(row.key, row));
  }
  for (const known of discard) {
    if (known.revision !== null && holds(known)) changes.push(table.set(known.key, undefined));
  }
  if (put.length > 0) {
    if (budget) changes = changes.concat(evict(table, budget, new Set(put.map(({ key }) => key))));
    const refusal = overflow(table, put, budget);
    if (refusal) {
      table.revert(changes);
      throw refusal;
    }
  }
  if (isErasure(remove)) table.erasures.add(remove);
  return { result: { applied: true, removed: removed.map(infoOf) }, changes, remove };
}

/** A replaced row hands on its key and its tags. Copies would take memory, and be slower to look up. */
function rowFor(entry: CacheEntry, table: EntryTable): Row {
  const before = table.rows.get(entry.key);
  const tags = before && jsonEqual(before.tags, entry.tags) ? before.tags : entry.tags;
  return createRow(entry, true, before?.key, tags);
}

/** The error for a table that is too large even after eviction, if it is. */
function overflow(
  table: EntryTable,
  put: readonly CacheEntry[],
  budget: Budget | undefined,
): CacheError | undefined {
  const details = { key: put[0]?.key };
  if (table.roughBytes > MAX_FILE_BYTES && table.bytes > MAX_FILE_BYTES) {
    return fileLimitError('With this write the cache', details);
  }
  // What is left is this write and the settings. Only settings themselves may go past the budget.
  const maxBytes = budget?.maxBytes;
  if (maxBytes === undefined || table.bytes <= maxBytes || put.every(({ pinned }) => pinned))
    return undefined;
  return limitError('With the settings, this write', `${maxBytes} bytes (maxBytes)`, details);
}

/** The event for watchers, or `undefined` if there is nothing to tell. */
export function eventOf({ changes, remove }: Omit<Applied, 'result'>): ChangeEvent | undefined {
  if (changes.length === 0 && !remove) return undefined;
  return { changes: changes.map(({ key, entry }) => ({ key, entry })), remove };
}
