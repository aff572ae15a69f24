import type { CacheEntry } from '../backends/backend.js';
import { toMilliseconds } from '../base/duration.js';
import type { JsonValue } from '../base/json.js';
import type { CacheCodec } from '../codecs/codec.js';
import { checkTags } from './keys/names.js';
import type { WriteOptions } from './options.js';
import type { CacheView } from './view.js';

/** The last time that a Date can hold. */
const END_OF_TIME = 8.64e15;

/** A write's options, checked before any work is done for it. */
export interface WritePlan<T> {
  codec: CacheCodec<T>;
  ttl: number | undefined;
  tags: readonly string[] | undefined;
}

/** Checks a write's options. */
export function planWrite<T>(view: CacheView, options: WriteOptions<T>): WritePlan<T> {
  const codec = view.codecOf(options);
  const { ttl, tags } = options;
  return {
    codec,
    ttl: ttl === undefined ? undefined : toMilliseconds(ttl, 'ttl'),
    tags: tags === undefined ? undefined : checkTags(tags),
  };
}

/** The entry for a payload written now, and kept `staleFor` milliseconds past its expiry. */
export function newEntry<T>(
  view: CacheView,
  key: string,
  payload: JsonValue,
  { codec: { typeId }, ttl, tags = [] }: WritePlan<T>,
  staleFor = 0,
): CacheEntry {
  const { clock, ttlPolicy, defaultTtl } = view.core.config;
  const fullKey = view.fullKey(key);
  const duration =
    ttl ?? ttlPolicy?.(key, { namespace: view.namespace, typeId, tags }) ?? defaultTtl;
  const lifetime = toMilliseconds(duration ?? Infinity, "ttlPolicy's answer");
  const createdAt = Math.floor(clock());
  const end = createdAt + Math.max(0, Math.ceil(lifetime));
  const expiresAt = end < END_OF_TIME ? end : null;
  const isKept = expiresAt !== null && staleFor > 0;
  const staleUntil = isKept ? Math.min(end + Math.ceil(staleFor), END_OF_TIME) : undefined;
  return { key: fullKey, typeId, payload, createdAt, expiresAt, tags, staleUntil };
}
