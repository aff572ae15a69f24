import type { CacheEntry, EntryFilter, EntryInfo, StoredEntry } from './backend.js';
import {
  CLOCK_SKEW_MS,
  EMPTY_FILE_BYTES,
  entrySize,
  infoOf,
  matcher,
  purgeTime,
  sameEntry,
} from './entry.js';
import { ErasureLog } from './erasure-log.js';

/** An entry in a table. */
export interface Row extends StoredEntry {
  /** Rises with each read or write, for eviction. 0 for a row not used since it was loaded. */
  usedAt: number;
}

/** A row as it was when the rows were sorted for eviction. */
export type Candidate = Pick<Row, 'key' | 'usedAt'>;

/** One key's change, with what it takes to undo it. */
export interface RowChange {
  key: string;
  before: Row | undefined;
  entry: Row | undefined;
}

/** Told what changed in a table, so that it can redo only that. */
export interface TableObserver {
  keyChanged(key: string): void;
  tagChanged(tag: string): void;
}

let ticks = 0;

/** A row with a new revision. All rows have one shape, which keeps access to them fast. */
export function createRow(
  entry: CacheEntry,
  used: boolean,
  key = entry.key,
  tags = entry.tags,
): Row {
  ticks++;
  return {
    key,
    typeId: entry.typeId,
    payload: entry.payload,
    createdAt: entry.createdAt,
    expiresAt: entry.expiresAt,
    tags,
    staleUntil: entry.staleUntil,
    pinned: entry.pinned || undefined,
    extra: entry.extra,
    revision: ticks,
    usedAt: used ? ticks : 0,
  };
}

/** Stores a row in a map of rows, or removes the key. */
export function setRow(rows: Map<string, Row>, key: string, row: Row | undefined): void {
  if (row) rows.set(key, row);
  else rows.delete(key);
}

/** Entries in memory. The tag index and the total size are built when first needed. */
export class EntryTable {
  rows = new Map<string, Row>();
  observer: TableObserver | undefined;
  /** The size when loaded plus a bound on all added since: while it is small, `bytes` need not be counted. */
  roughBytes = 0;
  /** Between these times no row can be purged, so eviction need not look. */
  allUseful = { from: Infinity, until: -Infinity };
  readonly erasures: ErasureLog;
  /** The rows, least recently used last. Sorting once serves many evictions. */
  candidates: Candidate[] = [];
  /** A tag's keys stay a list, which is quicker to build, until they first change. */
  private tags: Map<string, string[] | Set<string>> | undefined;
  private total: number | undefined;

  /** A backend that builds a table for each write passes the log that it keeps. */
  constructor(erasures = new ErasureLog()) {
    this.erasures = erasures;
  }

  /** The keys under each tag. */
  get tagIndex(): ReadonlyMap<string, Iterable<string>> {
    if (!this.tags) {
      const lists = new Map<string, string[]>();
      this.rows.forEach(({ key, tags }) => {
        for (let index = 0; index < tags.length; index++) {
          const tag = tags[index] as string;
          const list = lists.get(tag);
          if (!list) lists.set(tag, [key]);
          else if (list[list.length - 1] !== key) list.push(key);
        }
      });
      this.tags = lists;
    }
    return this.tags;
  }

  /** The most bytes these entries take as a cache file. */
  get bytes(): number {
    if (this.total === undefined) {
      this.total = EMPTY_FILE_BYTES;
      for (const row of this.rows.values()) this.total += entrySize(row);
    }
    return this.total;
  }

  read(keys: readonly string[]): (Row | undefined)[] {
    return keys.map((key) => {
      const row = this.rows.get(key);
      if (row) row.usedAt = ++ticks;
      return row;
    });
  }

  list(filter: EntryFilter): EntryInfo[] {
    return this.select(filter).map(infoOf);
  }

  select(filter: EntryFilter): Row[] {
    const keys = filter.keys ?? filter.tags?.flatMap((tag) => [...(this.tagIndex.get(tag) ?? [])]);
    const rows = keys
      ? [...new Set(keys)].flatMap((key) => this.rows.get(key) ?? [])
      : [...this.rows.values()];
    return rows.filter(matcher(filter));
  }

  /** Stores a row, or removes the key. */
  set(key: string, entry: Row | undefined): RowChange {
    const before = this.rows.get(key);
    if (this.total !== undefined) {
      this.total += (entry ? entrySize(entry) : 0) - (before ? entrySize(before) : 0);
    }
    if (entry) {
      this.rows.set(key, entry);
      this.noteLifetime(entry);
    } else this.rows.delete(key);
    if (before?.tags !== entry?.tags) this.reindex(key, before?.tags ?? [], entry?.tags ?? []);
    this.observer?.keyChanged(key);
    return { key, before, entry };
  }

  /** Narrows `allUseful` to the times at which this row is of use. */
  noteLifetime(row: Row): void {
    if (row.expiresAt === null || row.pinned) return;
    const { allUseful } = this;
    allUseful.until = Math.min(allUseful.until, purgeTime(row));
    if (row.staleUntil === undefined) {
      allUseful.from = Math.max(allUseful.from, row.createdAt - CLOCK_SKEW_MS);
    }
  }

  /** Undoes changes, the last first. */
  revert(changes: readonly RowChange[]): void {
    for (const { key, before } of [...changes].reverse()) this.set(key, before);
    // An evicted row that is back would be missing from them.
    this.candidates = [];
  }

  /**
   * Becomes `rows`, for all keys or `only` some. A row whose content is the same stays, and so keeps
   * its revision.
   */
  replace(rows: Map<string, Row>, only?: Iterable<string>): RowChange[] {
    const changes: RowChange[] = [];
    const written: Row[] = [];
    let kept = 0;
    for (const row of rows.values()) {
      const before = this.rows.get(row.key);
      if (before) kept++;
      if (before !== row && !(before && sameEntry(before, row))) written.push(row);
    }
    if (kept < this.rows.size) {
      for (const key of only ?? this.rows.keys()) {
        if (!rows.has(key) && this.rows.has(key)) changes.push(this.set(key, undefined));
      }
    }
    for (const row of written) changes.push(this.set(row.key, row));
    // Someone else's write is a use too, or their newest entries would be evicted first.
    for (const row of written.sort((a, b) => a.createdAt - b.createdAt)) row.usedAt = ++ticks;
    return changes;
  }

  private reindex(key: string, before: readonly string[], after: readonly string[]): void {
    for (const tag of before) {
      if (after.includes(tag)) continue;
      const keys = this.keysToChange(tag);
      keys?.delete(key);
      if (keys?.size === 0) this.tags?.delete(tag);
      this.observer?.tagChanged(tag);
    }
    for (const tag of after) {
      if (before.includes(tag)) continue;
      this.keysToChange(tag)?.add(key);
      this.observer?.tagChanged(tag);
    }
  }

  /** A tag's keys, if the index has been built. */
  private keysToChange(tag: string): Set<string> | undefined {
    if (!this.tags) return undefined;
    const found = this.tags.get(tag);
    const keys = found instanceof Set ? found : new Set(found);
    this.tags.set(tag, keys);
    return keys;
  }
}
