import type { CacheError } from '../base/errors.js';
import { fileLimitError, limitError, MAX_FILE_BYTES } from '../base/limits.js';
import { boundJson } from '../base/measure.js';
import type {
  Budget,
  CacheEntry,
  ChangeEvent,
  EntryFilter,
  Expiry,
  KeyRevision,
  WriteBatch,
  WriteResult,
} from './backend.js';
import { expiredBy, expirySelects, infoOf, isErasure, pinnedError } from './entry.js';
import type { EntryTable, RowChange } from './entry-table.js';
import { checkBudget, evict } from './eviction.js';
import { createRow, entryOf, markUsed, type Row, withPayload } from './row.js';

/** A change to a row. If a batch made it, `written` is the entry, which spares watchers a parse. */
export interface Change extends RowChange {
  written?: CacheEntry | undefined;
}

/** What a batch, or someone else, changed. */
export interface Changes {
  changes: Change[];
  /** What was removed, if the batch was applied. */
  remove?: EntryFilter | undefined;
  /** What was expired, likewise. */
  expire?: Expiry | undefined;
}

/** What applying a batch did. */
export interface Applied extends Changes {
  result: WriteResult;
}

/** Applies a whole batch to a table, or throws and leaves the table as it was. */
export function applyBatch(table: EntryTable, batch: WriteBatch): Applied {
  const { erasuresSeen, put = [] } = batch;
  const isErased = erasuresSeen !== undefined && table.erasures.selectsSince(erasuresSeen, put);
  const applied = isErased ? refused() : apply(table, batch);
  if (erasuresSeen === undefined) return applied;
  return { ...applied, result: { ...applied.result, erasures: table.erasures.count } };
}

function refused(): Applied {
  return { result: { applied: false, removed: [] }, changes: [] };
}

function apply(table: EntryTable, batch: WriteBatch): Applied {
  const { expect = [], remove, expire, put = [], discard = [], budget } = batch;
  const holds = ({ key, revision }: KeyRevision): boolean =>
    (table.rows.get(key)?.revision ?? null) === revision;
  if (!expect.every(holds)) return refused();

  const rows = put.map(checkedRow);
  if (budget) checkBudget(rows, budget);

  const removed = remove ? table.select(remove) : [];
  for (const { key } of batch.sparePinned ? [...removed, ...put] : []) {
    if (table.rows.get(key)?.pinned) throw pinnedError(key);
  }
  let changes: Change[] = removed.map((row) => table.set(row.key, undefined));
  const expired = expire ? expireRows(table, expire) : [];
  changes = changes.concat(expired);
  rows.forEach((row, index) => {
    markUsed(row);
    const { key, before } = table.set(row.key, row);
    changes.push({ key, before, after: row, written: put[index] });
  });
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
  const result = { applied: true, removed: removed.map(infoOf) };
  if (!expire) return { result, changes, remove };
  table.erasures.add({ tags: expire.tags, prefix: expire.prefix });
  return { result: { ...result, expired: expired.length }, changes, remove, expire };
}

/** Payloads stay as they are stored, so this needs no key to encrypted ones. It counts as no use. */
function expireRows(table: EntryTable, expiry: Expiry): Change[] {
  const due = table.select({ tags: expiry.tags }).filter(expirySelects(expiry));
  return due.map((row) => {
    const written = expiredBy(expiry, entryOf(row));
    const after = createRow(written);
    after.usedAt = row.usedAt;
    return { ...table.set(row.key, after), written };
  });
}

/** A decorator may have made the entry, and a line that cannot be read again must not be stored. */
function checkedRow(entry: CacheEntry): Row {
  boundJson(entry.payload, entry.key);
  for (const name in entry.extra) boundJson(entry.extra[name], entry.key);
  return createRow(entry);
}

/** The error for a table that is too large even after eviction, if it is. */
function overflow(
  table: EntryTable,
  put: readonly CacheEntry[],
  budget: Budget | undefined,
): CacheError | undefined {
  const details = { key: put[0]?.key };
  if (table.bytes > MAX_FILE_BYTES) {
    return fileLimitError('With this write the cache', details);
  }
  // What is left is this write and the settings. Only settings themselves may go past the budget.
  const maxBytes = budget?.maxBytes;
  if (maxBytes === undefined || table.bytes <= maxBytes || put.every(({ pinned }) => pinned))
    return undefined;
  return limitError('With the settings, this write', `${maxBytes} bytes (maxBytes)`, details);
}

/** The event for watchers, or `undefined` if there is nothing to tell. */
export function eventOf({ changes, remove, expire }: Changes): ChangeEvent | undefined {
  if (changes.length === 0 && !remove && !expire) return undefined;
  const entries = changes.map(({ key, after, written }) => ({
    key,
    entry: after && (written ? withPayload(after, written.payload) : entryOf(after)),
  }));
  return { changes: entries, remove, ...(expire && { expire }) };
}
