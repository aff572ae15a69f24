import type { CacheEntry, EntryInfo } from '../../backends/backend.js';
import { CLOCK_SKEW_MS } from '../../backends/entry.js';
import { type Duration, toMilliseconds } from '../../base/duration.js';
import type { JsonValue } from '../../base/json.js';
import type { CacheCodec } from '../../codecs/codec.js';
import { checkTags } from '../keys/names.js';
import { WRITE_OPTIONS, type WriteOptions } from '../options.js';
import type { CacheView } from '../view.js';

/** The last time that a Date can hold. */
const END_OF_TIME = 8.64e15;
const NO_TAGS: readonly string[] = /* @__PURE__ */ Object.freeze([]);

/** A write's options, checked before any work is done for it. Durations are milliseconds. */
export interface WritePlan<T> {
  codec: CacheCodec<T>;
  ttl: number | undefined;
  tags: readonly string[] | undefined;
  staleWhileRevalidate: number | undefined;
  staleIfError: number | undefined;
  /** The stale window to store: the longer of the two, if either was given. */
  staleFor: number | undefined;
}

/** Checks a write's options, which may have the `known` names. */
export function planWrite<T>(
  view: CacheView,
  options: WriteOptions<T>,
  known: readonly string[] = WRITE_OPTIONS,
): WritePlan<T> {
  const codec = view.codecOf(options, known);
  const { tags } = options;
  const staleWhileRevalidate = optional(
    options.staleWhileRevalidate ?? undefined,
    'staleWhileRevalidate',
  );
  const staleIfError = optional(options.staleIfError ?? undefined, 'staleIfError');
  const hasWindow = (staleWhileRevalidate ?? staleIfError) !== undefined;
  return {
    codec,
    ttl: optional(options.ttl, 'ttl'),
    tags: tags === undefined ? undefined : checkTags(tags),
    staleWhileRevalidate,
    staleIfError,
    staleFor: hasWindow ? Math.max(0, staleWhileRevalidate ?? 0, staleIfError ?? 0) : undefined,
  };
}

/** The entry for a payload written now. */
export function newEntry<T>(
  view: CacheView,
  key: string,
  payload: JsonValue,
  { codec: { typeId }, ttl, tags = NO_TAGS, staleFor }: WritePlan<T>,
): CacheEntry {
  const { clock, ttlPolicy, defaultTtl } = view.core.config;
  const fullKey = view.fullKey(key);
  const lifetime =
    ttl ??
    optional(
      ttlPolicy?.(key, { namespace: view.namespace, typeId, tags: [...tags] }) ?? defaultTtl,
      "ttlPolicy's result",
    ) ??
    Infinity;
  const createdAt = Math.floor(clock());
  const end = createdAt + Math.max(0, Math.ceil(lifetime));
  const expiresAt = end < END_OF_TIME ? end : null;
  const staleUntil = endOfWindow(expiresAt, staleFor);
  return { key: fullKey, typeId, payload, createdAt, expiresAt, tags, staleUntil };
}

/** The `staleUntil` of an entry that is kept for `window` milliseconds past its expiry. */
export function endOfWindow(expiresAt: number | null, window = 0): number | undefined {
  if (expiresAt === null || window <= 0) return undefined;
  return Math.min(expiresAt + Math.ceil(window), END_OF_TIME);
}

/** Whether a clock that ran fast wrote this entry, so that its times say nothing of its age. */
export function isDatedAhead({ createdAt }: EntryInfo, now: number): boolean {
  return createdAt > now + CLOCK_SKEW_MS;
}

function optional(duration: Duration | undefined, name: string): number | undefined {
  // Every put comes here, and parsing would turn a number into text first.
  if (duration === undefined || Number.isFinite(duration)) return duration as number | undefined;
  return toMilliseconds(duration, name);
}
