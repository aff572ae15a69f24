import type { JsonValue } from '../base/json.js';
import type { Unsubscribe } from '../base/listeners.js';

/** What is known of an entry without its payload. Times are epoch milliseconds. */
export interface EntryInfo {
  /** The whole key: namespace segments and the key, joined by U+001F. */
  readonly key: string;
  /** The codec that wrote the payload. */
  readonly typeId: string;
  /** When the value was written. */
  readonly createdAt: number;
  /** When it expires, or `null` for never. */
  readonly expiresAt: number | null;
  /** Its tags, each once. */
  readonly tags: readonly string[];
  /**
   * Until when an expired entry is kept as a fallback for fetching. If it has no expiry yet, this is
   * counted from `createdAt`, and only records how long that will be.
   */
  readonly staleUntil?: number | undefined;
  /** Set on settings: never expired, evicted or removed as corrupt. */
  readonly pinned?: boolean | undefined;
}

/** An entry. Once handed to a backend or by one, it is shared and nobody changes it. */
export interface CacheEntry extends EntryInfo {
  /** The encoded value. */
  readonly payload: JsonValue;
  /** Fields of a stored entry that this release does not know, carried along unchanged. */
  readonly extra?: { readonly [name: string]: JsonValue } | undefined;
}

/** An opaque token that differs whenever an entry's content does. */
export type Revision = string | number;

/** An entry as a backend returns it. */
export interface StoredEntry extends CacheEntry {
  /** For conditional writes. */
  readonly revision: Revision;
}

/** Selects the entries that meet every given condition. `{}` selects all. */
export interface EntryFilter {
  /** Has one of these keys. */
  readonly keys?: readonly string[] | undefined;
  /** Has a key that starts with this. */
  readonly prefix?: string | undefined;
  /** Has at least one of these tags. */
  readonly tags?: readonly string[] | undefined;
  /** Is not pinned, and has reached both its `expiresAt` and any `staleUntil` at this time. */
  readonly expiredAt?: number | undefined;
}

/** Ends the life of the entries with any of some tags. Pinned entries are left alone. */
export interface Expiry {
  /** The tags. */
  readonly tags: readonly string[];
  /** What the keys start with. */
  readonly prefix: string;
  /** The new `expiresAt`, unless an entry's is earlier. Its stale window keeps its length. */
  readonly at: number;
}

/** A key in a known state. */
export interface KeyRevision {
  /** The whole key. */
  readonly key: string;
  /** The entry's revision, or `null` for no entry. */
  readonly revision: Revision | null;
}

/** Bounds to evict down to: expired entries first, then the least recently used. */
export interface Budget {
  /** The most entries. */
  readonly maxEntries?: number | undefined;
  /** The most bytes, as the entries would take in a cache file. */
  readonly maxBytes?: number | undefined;
  /** The present time, to tell what is expired. */
  readonly now: number;
}

/** Changes that apply all together or not at all, in the order of these properties. */
export interface WriteBatch {
  /** Conditions. Unless all hold, nothing changes and the result is not `applied`. */
  readonly expect?: readonly KeyRevision[] | undefined;
  /**
   * A condition for fetched values: how many erasures the caller has heard of. It fails if a later
   * one selects an entry in `put`. An erasure is an `expire`, or any `remove` but a purge. A backend
   * may ignore it.
   *
   * Without it, a fetch that ends while another cache's logout is being written can be stored.
   */
  readonly erasuresSeen?: number | undefined;
  /** Entries to remove. */
  readonly remove?: EntryFilter | undefined;
  /**
   * Entries to expire. A backend may ignore it, and the cache then rewrites them with `put`.
   *
   * That needs the key to encrypted entries.
   */
  readonly expire?: Expiry | undefined;
  /** Entries to add or replace. */
  readonly put?: readonly CacheEntry[] | undefined;
  /**
   * Leave the entries that `put` replaces in no file, as after `remove`. Fetches and watchers do not
   * take it for an erasure. A backend that keeps no older copies may ignore it.
   */
  readonly scrub?: boolean | undefined;
  /** Housekeeping: each of these entries is dropped if it is still at that revision. */
  readonly discard?: readonly KeyRevision[] | undefined;
  /** Eviction, which spares pinned entries and those in `put`. */
  readonly budget?: Budget | undefined;
  /** Refuse the batch with `TYPE_MISMATCH` if it would replace or remove a pinned entry. A backend may ignore it. */
  readonly sparePinned?: boolean | undefined;
}

/** What a batch did. */
export interface WriteResult {
  /** `false` if a condition did not hold. */
  readonly applied: boolean;
  /** The entries that `remove` selected. */
  readonly removed: readonly EntryInfo[];
  /** For a batch with `expire`: how many entries that has changed. */
  readonly expired?: number | undefined;
  /** For a batch with `erasuresSeen`: how many there have been. Watchers have heard of them all. */
  readonly erasures?: number | undefined;
  /** @internal For a batch with `scrub`: whether it has passed `withEncryption`. */
  readonly isEncrypted?: boolean;
}

/** One key's new state. */
export interface EntryChange {
  /** The whole key. */
  readonly key: string;
  /** The entry now, or `undefined` if it is gone. */
  readonly entry: StoredEntry | undefined;
}

/** What one batch, or one change from outside, did. */
export interface ChangeEvent {
  /** The keys that changed. */
  readonly changes: readonly EntryChange[];
  /**
   * The batch's `remove`, even if it selected nothing, so that other caches discard their fetches.
   * For a change from outside, the keys or the tags that it removed.
   */
  readonly remove?: EntryFilter | undefined;
  /** The batch's `expire`, even if it selected nothing, so that other caches fetch again. */
  readonly expire?: Expiry | undefined;
}

/**
 * Where entries are kept. Calls take effect in the order they were made, awaited or not. A backend
 * has no clock and returns expired entries like any others. Arguments and results are plain data,
 * so a backend can sit across IPC.
 */
export interface CacheBackend {
  /** The entry for each key, in order. It counts as a use for eviction. */
  read(keys: readonly string[]): Promise<(StoredEntry | undefined)[]>;
  /** The selected entries, without payloads. */
  list(filter: EntryFilter): Promise<EntryInfo[]>;
  /** Applies a batch. If it rejects, nothing has changed. */
  write(batch: WriteBatch): Promise<WriteResult>;
  /** Reports each change once it has taken effect, before its `write` resolves. */
  watch(listener: (event: ChangeEvent) => void): Unsubscribe;
  /** Resolves when every earlier write has ended and none is held back. */
  flush(): Promise<void>;
  /** Takes in changes made from outside. */
  reload(): Promise<void>;
  /** Flushes and lets go of everything. It can be repeated; other calls then reject with `CLOSED`. */
  close(): Promise<void>;
}

/**
 * Wraps a backend to add a behaviour, such as logging or encryption.
 *
 * It should pass on any fields of a batch, a result or an event that it does not know.
 */
export type BackendDecorator = (backend: CacheBackend) => CacheBackend;
