import type { CacheEntry, Revision } from '../../backends/backend.js';
import type { ReadEntry } from '../../backends/decorators/encryption.js';
import { isPurgeable } from '../../backends/entry.js';
import { messageOf, quote } from '../../base/errors.js';
import { isPlainObject } from '../../base/json.js';
import { encodeValue } from '../../codecs/convert.js';
import { SchemaError } from '../../codecs/schema.js';
import { listOf } from '../keys/names.js';
import { newEntry, type WritePlan } from '../operations/new-entry.js';
import type { Found } from '../operations/reads.js';
import type { CacheView } from '../view.js';
import type { BatchFetcher } from './fetcher.js';
import type { Fetched, InFlightFetch } from './in-flight.js';

/** One key of a call: what the cache held for it, and the fetch that would replace that. */
export interface Lookup<T> {
  key: string;
  stored: ReadEntry | undefined;
  /** The stored value, if it is live or within one of the call's stale windows. */
  found: Found<T> | undefined;
  /** Whether the caller gets `found` without waiting for a fetch. */
  isHit: boolean;
  fetch: InFlightFetch;
}

/** Calls the fetcher once for all the keys, and sets each one's `fetch.result`. */
export function runFetch<T>(
  view: CacheView,
  lookups: Lookup<T>[],
  fetcher: BatchFetcher<T>,
  plan: WritePlan<T>,
): void {
  if (lookups.length === 0) return;
  const { fetches, config } = view.core;
  const keys = lookups.map(({ key }) => key);
  const values = fetches
    .withSignal((signal) => fetcher(keys, { signal }))
    .then(
      (all) =>
        new Map(isPlainObject(all) ? Object.entries(all) : listOf(all, "The fetcher's result")),
    );
  for (const lookup of lookups) {
    const { key, fetch, found } = lookup;
    const work = values.then((all) =>
      all.has(key) ? store(view, lookup, all.get(key) as T, plan) : undefined,
    );
    fetches.start(fetch, work).catch((error: unknown) => {
      // With an old value to return, there may be no caller left to hear of the failure.
      if (!found || view.core.isClosed) return;
      config.log(`Could not refresh ${quote(key)}: ${messageOf(error)}`, error);
    });
  }
}

async function store<T>(
  view: CacheView,
  { key, fetch, stored, found }: Lookup<T>,
  value: T,
  plan: WritePlan<T>,
): Promise<Fetched> {
  const { fetches, config } = view.core;
  // A backend may not say why an entry has gone. If it was still of use, assume a logout.
  const revision = (): Revision | null =>
    !stored || (fetch.isEntryDropped && (!found || isPurgeable(stored, config.clock())))
      ? null
      : stored.revision;
  let entry: CacheEntry | undefined;
  try {
    entry = newEntry(view, key, encodeValue(plan.codec, value, key), plan);
    const isReplaceable = !stored?.pinned && stored?.decryption !== 'unavailable';
    if (isReplaceable) await fetches.store(fetch, entry, revision);
  } catch (error) {
    // A value that its schema refuses is not a `T`, so it counts as a failed fetch.
    if ((error as Error).cause instanceof SchemaError) throw error;
    config.log(`${quote(key)} was fetched but not cached: ${messageOf(error)}`, error);
  }
  return { value, entry };
}
