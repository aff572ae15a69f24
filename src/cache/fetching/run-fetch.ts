import type { CacheEntry, Revision } from '../../backends/backend.js';
import type { ReadEntry } from '../../backends/decorators/encryption.js';
import { isPurgeable, sameEntry } from '../../backends/entry.js';
import { messageOf, quote } from '../../base/errors.js';
import { isPlainObject } from '../../base/json.js';
import { encodeValue } from '../../codecs/convert.js';
import { SchemaError } from '../../codecs/schema.js';
import { checkTags, listOf } from '../keys/names.js';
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
  plan: WritePlan<T> & { timeout: number },
): void {
  if (lookups.length === 0) return;
  const { fetches, config } = view.core;
  const keys = lookups.map(({ key }) => key);
  const values = fetches
    .withSignal((signal) => fetcher(keys, { signal }), {
      key: keys[0] as string,
      timeout: plan.timeout,
    })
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
      if (!(found || fetch.isInBackground) || view.core.isClosed) return;
      config.log(`Could not refresh ${quote(key)}: ${messageOf(error)}`, error);
    });
  }
}

async function store<T>(
  view: CacheView,
  lookup: Lookup<T>,
  value: T,
  plan: WritePlan<T>,
): Promise<Fetched> {
  const { key, stored } = lookup;
  let entry: CacheEntry | undefined;
  try {
    entry = newEntry(view, key, encodeValue(plan.codec, value, key), plan);
    const isReplaceable = !stored?.pinned && stored?.decryption !== 'unavailable';
    if (isReplaceable) entry = await replace(view, lookup, entry);
  } catch (error) {
    // A value that its schema refuses is not a `T`, so it counts as a failed fetch.
    if ((error as Error).cause instanceof SchemaError) throw error;
    view.core.config.log(`${quote(key)} was fetched but not cached: ${messageOf(error)}`, error);
  }
  return { value, entry };
}

/** Writes a fetched entry with the tags of all its callers, unless a newer value has been written. */
async function replace<T>(
  { core }: CacheView,
  { fetch, stored, found }: Lookup<T>,
  entry: CacheEntry,
): Promise<CacheEntry> {
  const tagged = (): CacheEntry => ({ ...entry, tags: checkTags([...fetch.namedTags]) });
  let old = stored;
  const revision = (): Revision | null => {
    if (!old) return null;
    // A backend may not say why an entry has gone. If it was still of use, assume a logout.
    if (fetch.isEntryDropped && (!found || isPurgeable(old, core.config.clock()))) return null;
    return old.revision;
  };
  while (!(await core.fetches.store(fetch, tagged, revision)) && old) {
    const [current] = await core.read([fetch.key]);
    if (!current || !hasOnlyGainedTags(old, current)) break;
    for (const tag of current.tags) {
      fetch.tags.add(tag);
      if (!old.tags.includes(tag)) fetch.namedTags.add(tag);
    }
    old = current;
  }
  return tagged();
}

function hasOnlyGainedTags(before: CacheEntry, after: CacheEntry): boolean {
  if (after.tags.length <= before.tags.length) return false;
  return sameEntry(before, { ...after, tags: before.tags });
}
