import type { CacheEntry, EntryInfo } from '../../backends/backend.js';
import { CLOCK_SKEW_MS, END_OF_TIME, endOfWindow } from '../../backends/entry.js';
import { type Duration, toMilliseconds } from '../../base/duration.js';
import { CacheError, messageOf, quote } from '../../base/errors.js';
import type { JsonValue } from '../../base/json.js';
import type { CacheCodec } from '../../codecs/codec.js';
import { decodeValue } from '../../codecs/convert.js';
import { checkTags } from '../keys/names.js';
import { type TtlFunction, WRITE_OPTIONS, type WriteOptions } from '../options.js';
import type { CacheView } from '../view.js';

const NO_TAGS: readonly string[] = /* @__PURE__ */ Object.freeze([]);

/** A write's options, checked before any work is done for it. Durations are milliseconds. */
export interface WritePlan<T> {
  codec: CacheCodec<T>;
  ttl: number | TtlFunction<T> | undefined;
  tags: readonly string[] | undefined;
  staleWhileRevalidate: number | undefined;
  staleIfError: number | undefined;
  /** The stale window to store: the longer of the two, if either was given. */
  staleFor: number | undefined;
}

/** Checks a write's options, which may have the `known` names. */
export function planWrite<T>(
  view: CacheView,
  options: WriteOptions<T, T>,
  known: readonly string[] = WRITE_OPTIONS,
): WritePlan<T> {
  const codec = view.codecOf(options, known);
  const { ttl, tags } = options;
  const staleWhileRevalidate = optional(
    options.staleWhileRevalidate ?? undefined,
    'staleWhileRevalidate',
  );
  const staleIfError = optional(options.staleIfError ?? undefined, 'staleIfError');
  const hasWindow = (staleWhileRevalidate ?? staleIfError) !== undefined;
  return {
    codec,
    ttl: typeof ttl === 'function' ? ttl : optional(ttl, 'ttl'),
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
  { codec, ttl, tags = NO_TAGS, staleFor }: WritePlan<T>,
): CacheEntry {
  const { clock, ttlPolicy, defaultTtl } = view.core.config;
  const { typeId } = codec;
  const fullKey = view.fullKey(key);
  const lifetime =
    (typeof ttl === 'function'
      ? askTtl(ttl, decodeValue(codec, { typeId, payload }, key), key)
      : ttl) ??
    optional(
      ttlPolicy?.(key, { namespace: view.namespace, typeId, tags: [...tags] }) ?? defaultTtl,
      "ttlPolicy's result",
    ) ??
    Infinity;
  const createdAt = Math.floor(clock());
  const end = createdAt + Math.max(0, Math.ceil(lifetime));
  const expiresAt = end < END_OF_TIME ? end : null;
  const staleUntil = endOfWindow({ createdAt, expiresAt }, staleFor);
  return { key: fullKey, typeId, payload, createdAt, expiresAt, tags, staleUntil };
}

/** Whether a clock that ran fast wrote this entry, so that its times say nothing of its age. */
export function isDatedAhead({ createdAt }: EntryInfo, now: number): boolean {
  return createdAt > now + CLOCK_SKEW_MS;
}

/** The function gets a copy of the value, as a read would, so it cannot change what is stored. */
function askTtl<T>(ttl: TtlFunction<T>, value: T, key: string): number {
  try {
    return toMilliseconds(ttl(value), 'Its result');
  } catch (cause) {
    const message = `The ttl function failed for ${quote(key)}: ${messageOf(cause)}`;
    throw new CacheError('INVALID_OPTION', message, { key, cause });
  }
}

function optional(duration: Duration | undefined, name: string): number | undefined {
  // Every put comes here, and parsing would turn a number into text first.
  if (duration === undefined || Number.isFinite(duration)) return duration as number | undefined;
  return toMilliseconds(duration, name);
}
