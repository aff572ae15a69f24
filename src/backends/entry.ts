import { CacheError, quote } from '../base/errors.js';
import { type Fields, jsonEqual } from '../base/json.js';
import type { CacheEntry, EntryFilter, EntryInfo, Expiry } from './backend.js';

/** How far ahead of the clock an entry may be dated. A wrong time zone is within it. */
export const CLOCK_SKEW_MS = 86_400_000;

/** The last time that a Date can hold. */
export const END_OF_TIME = 8.64e15;

/** Whether a plain read misses this entry. A TTL set by a clock that ran fast cannot be trusted. */
export function isExpired({ createdAt, expiresAt, pinned }: EntryInfo, now: number): boolean {
  return expiresAt !== null && !pinned && (now >= expiresAt || createdAt > now + CLOCK_SKEW_MS);
}

/** Whether nothing has a use for this entry any more, not even as a stale fallback. */
export function isPurgeable(entry: EntryInfo, now: number): boolean {
  return isExpired(entry, now) && now >= (entry.staleUntil ?? now);
}

/** From when an entry can be purged, if it is not dated ahead. */
export function purgeTime({ expiresAt, staleUntil, pinned }: EntryInfo): number {
  return expiresAt === null || pinned ? Infinity : Math.max(expiresAt, staleUntil ?? expiresAt);
}

/** An entry as a call with `maxAge` sees it: expired from that age on. */
export function withMaxAge(entry: EntryInfo, maxAge = Infinity): EntryInfo {
  const end = entry.createdAt + maxAge;
  return end < (entry.expiresAt ?? Infinity) ? { ...entry, expiresAt: end } : entry;
}

/** The `staleUntil` of an entry that is kept for `window` milliseconds past its expiry. */
export function endOfWindow(
  { createdAt, expiresAt }: Pick<EntryInfo, 'createdAt' | 'expiresAt'>,
  window = 0,
): number | undefined {
  if (window <= 0) return undefined;
  return Math.min((expiresAt ?? createdAt) + Math.ceil(window), END_OF_TIME);
}

/** For how many milliseconds an entry is kept past its expiry. */
export function windowOf({ createdAt, expiresAt, staleUntil }: EntryInfo): number {
  return staleUntil === undefined ? 0 : staleUntil - (expiresAt ?? createdAt);
}

/** The test for whether `expiry` changes an entry. */
export function expirySelects({ tags, prefix, at }: Expiry): (entry: EntryInfo) => boolean {
  const matches = matcher({ tags, prefix });
  return (entry) => !entry.pinned && (entry.expiresAt ?? Infinity) > at && matches(entry);
}

/** What `expiry` makes of an entry that it selects. The time of writing stays, and so its age. */
export function expiredBy<Entry extends EntryInfo>({ at }: Expiry, entry: Entry): Entry {
  const expired = { ...entry, expiresAt: at };
  return { ...expired, staleUntil: endOfWindow(expired, windowOf(entry)) };
}

/** The test for whether `filter` selects an entry. */
export function matcher(filter: EntryFilter): (entry: EntryInfo) => boolean {
  const { prefix = '', expiredAt } = filter;
  const keys = filter.keys && new Set(filter.keys);
  const tags = filter.tags && new Set(filter.tags);
  return (entry) =>
    (expiredAt === undefined || isPurgeable(entry, expiredAt)) &&
    entry.key.startsWith(prefix) &&
    (!keys || keys.has(entry.key)) &&
    (!tags || entry.tags.some((tag) => tags.has(tag)));
}

/** Stands for an entry of which only the key and the tags are known. */
export function standInFor(key: string, tags: string[] = []): EntryInfo {
  return { key, tags, typeId: '', createdAt: 0, expiresAt: null };
}

/** Whether this is a removal that the app asked for, and so must leave no trace. A purge is not. */
export function isErasure(filter: EntryFilter | undefined): filter is EntryFilter {
  return filter !== undefined && filter.expiredAt === undefined;
}

/** An entry without its payload. */
export function infoOf(entry: EntryInfo): EntryInfo {
  const { key, typeId, createdAt, expiresAt, tags, staleUntil, pinned } = entry;
  return { key, typeId, createdAt, expiresAt, tags, staleUntil, pinned };
}

/** An entry's fields as they are stored, in their order. */
export function recordOf(entry: CacheEntry): Fields {
  const { key, typeId, payload, createdAt, expiresAt, tags, staleUntil, extra } = entry;
  const pinned = entry.pinned || undefined;
  const record = { key, typeId, payload, createdAt, expiresAt, tags, staleUntil, pinned };
  return extra ? { ...record, ...extra } : record;
}

/** Whether two entries would be stored alike. */
export function sameEntry(a: CacheEntry, b: CacheEntry): boolean {
  return jsonEqual(recordOf(a), recordOf(b));
}

/** Whether two entries hold the value of one write, whatever has become of its tags and its expiry. */
export function sameValue(a: CacheEntry, b: CacheEntry): boolean {
  return a.createdAt === b.createdAt && a.typeId === b.typeId && jsonEqual(a.payload, b.payload);
}

/** The error for a batch with `sparePinned` that meets the key of settings. */
export function pinnedError(key: string): CacheError {
  const name = quote(key.slice(key.lastIndexOf('\x1f') + 1));
  const message = `${name} holds the app's settings. Give the store another name, or a namespace of the cache.`;
  return new CacheError('TYPE_MISMATCH', message, { key });
}
