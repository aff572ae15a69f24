import { limitError } from '../base/limits.js';
import type { Budget, CacheEntry } from './backend.js';
import { EMPTY_FILE_BYTES, entrySize, isPurgeable } from './entry.js';
import type { Candidate, EntryTable, RowChange } from './entry-table.js';

/** Refuses entries that would not fit even in an empty cache. Settings are always let in. */
export function checkBudget(entries: readonly CacheEntry[], budget: Budget): void {
  const { maxEntries = Infinity, maxBytes } = budget;
  const latest = new Map(entries.map((entry) => [entry.key, entry]));
  const counted = [...latest.values()].filter((entry) => !entry.pinned);
  const details = { key: counted[0]?.key };
  if (counted.length > maxEntries) {
    throw limitError('The batch', `${maxEntries} entries (maxEntries)`, details);
  }
  if (maxBytes === undefined || counted.length === 0) return;
  if (counted.reduce((sum, entry) => sum + entrySize(entry), EMPTY_FILE_BYTES) > maxBytes) {
    throw limitError('The write', `${maxBytes} bytes (maxBytes)`, details);
  }
}

/** Evicts until the table is within the budget, or holds only pinned and spared entries. */
export function evict(table: EntryTable, budget: Budget, spared: Set<string>): RowChange[] {
  const { maxEntries = Infinity, maxBytes, now } = budget;
  const isOver = (): boolean =>
    table.rows.size > maxEntries || (maxBytes !== undefined && table.bytes > maxBytes);
  const changes = isOver() ? evictExpired(table, now) : [];

  while (isOver()) {
    if (table.candidates.length === 0) table.candidates = byLastUse(table, spared);
    const next = table.candidates.pop();
    if (!next) break;
    // A row used since the sort is no longer the oldest; the next sort finds its place.
    const row = table.rows.get(next.key);
    if (row?.usedAt === next.usedAt && !row.pinned) changes.push(table.set(row.key, undefined));
  }
  return changes;
}

function evictExpired(table: EntryTable, now: number): RowChange[] {
  const changes: RowChange[] = [];
  if (now >= table.allUseful.from && now < table.allUseful.until) return changes;
  table.allUseful = { from: -Infinity, until: Infinity };
  for (const row of table.rows.values()) {
    if (isPurgeable(row, now)) changes.push(table.set(row.key, undefined));
    else table.noteLifetime(row);
  }
  return changes;
}

function byLastUse(table: EntryTable, spared: Set<string>): Candidate[] {
  return [...table.rows.values()]
    .filter((row) => !row.pinned && !spared.has(row.key))
    .sort((a, b) => a.usedAt - b.usedAt || a.createdAt - b.createdAt)
    .map(({ key, usedAt }) => ({ key, usedAt }))
    .reverse();
}
