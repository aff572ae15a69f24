import type { EntryInfo } from '../../backends/backend.js';
import type { ReadEntry } from '../../backends/decorators/encryption.js';
import { isExpired, withMaxAge } from '../../backends/entry.js';
import { checkTypes } from '../../base/errors.js';
import { decodeValue } from '../../codecs/convert.js';
import { readAround } from '../core/undecryptable.js';
import { listOf } from '../keys/names.js';
import { isDatedAhead, planWrite, type WritePlan } from '../operations/new-entry.js';
import { decode, type Found } from '../operations/reads.js';
import { FETCH_OPTIONS, type FetchOptions, maxAgeOf, timeoutOf } from '../options.js';
import type { CacheView } from '../view.js';
import { type BatchFetcher, checkFetcher, type Fetcher } from './fetcher.js';
import { gainTags } from './gain-tags.js';
import { type Fetched, type InFlightFetch, newFetch } from './in-flight.js';
import { type Lookup, runFetch } from './run-fetch.js';
import { withinTime } from './time-limit.js';

interface FetchPlan<T> extends WritePlan<T> {
  refresh: boolean;
  maxAge: number;
  timeout: number;
}

/** Reads one key, and fetches it on a miss. */
export function getOrFetch<T>(
  view: CacheView,
  key: string,
  fetcher: Fetcher<T>,
  options: FetchOptions<T, T> = {},
): Promise<Found<T>> {
  const task = async (): Promise<Found<T>> => {
    checkFetcher(fetcher);
    const plan = planFetch(view, options);
    const fetchOne: BatchFetcher<T> = async (_keys, context) => [
      [key, await fetcher(key, context)],
    ];
    const { fetches } = view.core;
    const fetch = fetches.join(view.fullKey(key));
    try {
      const found = (await resolve(view, [key], fetchOne, plan)).get(key);
      if (found) return found;
      // It joined a batch whose fetcher left this key out, and must fetch for itself after all.
      if (!fetch.isDiscarded) return task();
      const limit = { key, timeout: plan.timeout };
      return unstored(view, await fetches.withSignal((signal) => fetcher(key, { signal }), limit));
    } finally {
      fetches.leave(fetch);
    }
  };
  return view.run('getOrFetch', key, task, ({ source }) => source !== 'fetched');
}

/** Reads several keys, and fetches the missing ones together. */
export function getOrFetchMany<T>(
  view: CacheView,
  keys: Iterable<string>,
  fetcher: BatchFetcher<T>,
  options: FetchOptions<T, T> = {},
): Promise<Map<string, Found<T>>> {
  return view.run('getOrFetchMany', undefined, async () => {
    checkFetcher(fetcher);
    return resolve(view, [...new Set(listOf(keys, 'keys'))], fetcher, planFetch(view, options));
  });
}

/** Whether `getOrFetch` would return an entry at once: it is live, or may be shown while it is refreshed. */
export function isServed<T>(
  view: CacheView,
  entry: EntryInfo,
  options: FetchOptions<T, T>,
): boolean {
  const { maxAge, staleWhileRevalidate } = planFetch(view, options);
  return isWithin(view, withMaxAge(entry, maxAge), staleWhileRevalidate);
}

function planFetch<T>(view: CacheView, options: FetchOptions<T, T>): FetchPlan<T> {
  const plan = planWrite(view, options, FETCH_OPTIONS);
  checkTypes(options, 'boolean', 'refresh');
  return {
    ...plan,
    refresh: options.refresh === true,
    maxAge: maxAgeOf(options),
    timeout: timeoutOf(options.timeout, 'timeout') ?? view.core.config.fetchTimeout,
  };
}

async function resolve<T>(
  view: CacheView,
  keys: string[],
  fetcher: BatchFetcher<T>,
  plan: FetchPlan<T>,
): Promise<Map<string, Found<T>>> {
  const { core } = view;
  const fullKeys = keys.map((key) => view.fullKey(key));
  const fetches = fullKeys.map((key) => core.fetches.join(key, plan.tags));
  try {
    const entries = await core.read(fullKeys).catch((error: unknown) => {
      const canDoWithout = (entry: ReadEntry): boolean =>
        isExpired(withMaxAge(entry, plan.maxAge), core.config.clock()) ||
        (entry.decryption === 'failed' && !entry.pinned);
      return readAround(error, core, fullKeys, canDoWithout);
    });
    const lookups = keys.map((key, index) =>
      lookUp(view, key, fetches[index] as InFlightFetch, entries[index], plan),
    );
    const tagging = lookups.flatMap((lookup) => gainTags(view, lookup, plan.tags) ?? []);
    const due = lookups.filter(({ found }) => plan.refresh || found?.source !== 'cache');
    const joined = due.filter(({ fetch, isHit }) => fetch.result && !isHit);
    const notStarted = due.filter(({ fetch }) => !fetch.result);
    runFetch(view, notStarted, fetcher, plan);
    if (joined.length > 0) runFetch(view, await leaveErased(view, joined), fetcher, plan);
    if (tagging.length > 0) await Promise.all(tagging);

    const sharing = new Set(joined);
    const results = await Promise.all(
      lookups.map((lookup) => resultOf(view, lookup, plan, sharing.has(lookup))),
    );
    return new Map(
      results.flatMap((found, index) => (found ? [[keys[index] as string, found]] : [])),
    );
  } finally {
    for (const fetch of fetches) core.fetches.leave(fetch);
  }
}

function lookUp<T>(
  view: CacheView,
  key: string,
  fetch: InFlightFetch,
  stored: ReadEntry | undefined,
  plan: FetchPlan<T>,
): Lookup<T> {
  for (const tag of stored?.tags ?? []) fetch.tags.add(tag);
  const aged = stored && withMaxAge(stored, plan.maxAge);
  const isUsable = aged && !stored.decryption && isWithin(view, aged, plan.staleFor);
  const found = isUsable ? decode(view, stored, plan.codec) : undefined;
  if (!aged || !found) return { key, stored, found, fetch, isHit: false };
  const isLive = !isExpired(aged, view.core.config.clock());
  if (!isLive) found.source = 'stale';
  const isHit = !plan.refresh && (isLive || isWithin(view, aged, plan.staleWhileRevalidate));
  return { key, stored, found, fetch, isHit };
}

/**
 * Another cache's logout may have been called just before these callers joined. Then they must not
 * get the shared result. They may as well be from before it, so what they fetch is not stored.
 */
async function leaveErased<T>(view: CacheView, joined: Lookup<T>[]): Promise<Lookup<T>[]> {
  await view.core.fetches.catchUp();
  const erased = joined.filter(({ fetch }) => fetch.isErasedElsewhere);
  for (const lookup of erased) {
    lookup.fetch = { ...newFetch(lookup.fetch.key), isDiscarded: true };
  }
  return erased;
}

async function resultOf<T>(
  view: CacheView,
  { key, fetch, stored, found, isHit }: Lookup<T>,
  plan: FetchPlan<T>,
  hasJoined: boolean,
): Promise<Found<T> | undefined> {
  view.count(isHit);
  if (isHit) return found;

  let fetched: Fetched | undefined;
  try {
    fetched = await (hasJoined ? joinedResult(view, key, fetch, plan.timeout) : fetch.result);
  } catch (error) {
    // Once the fetch is discarded, as by a logout, the old value is out of date too.
    const { staleIfError = 0 } = plan;
    const mayFallBack = found && stored && staleIfError > 0 && !fetch.isDiscarded;
    if (mayFallBack && isWithin(view, withMaxAge(stored, plan.maxAge), staleIfError)) return found;
    throw error;
  }
  if (!fetched) return undefined;
  const { entry } = fetched;
  // Each caller decodes a value of its own, which is also just what a later hit would give.
  if (entry) return { value: decodeValue(plan.codec, entry, key), source: 'fetched', entry };
  return unstored(view, fetched.value as T);
}

/** A caller who has joined a fetch gives up alone, since the others may be more patient. */
function joinedResult(
  { core }: CacheView,
  key: string,
  fetch: InFlightFetch,
  timeout: number,
): InFlightFetch['result'] {
  const onTimeout = (): void => core.fetches.stopSharing(fetch);
  return fetch.result && withinTime(fetch.result, { key, timeout, onTimeout });
}

/** Whether an entry is live, or expired for less than `window` milliseconds. */
function isWithin(view: CacheView, entry: EntryInfo, window = 0): boolean {
  const now = view.core.config.clock();
  if (!isExpired(entry, now)) return true;
  if (isDatedAhead(entry, now)) return window > 0 && entry.staleUntil !== undefined;
  return now < (entry.expiresAt as number) + window;
}

function unstored<T>({ core }: CacheView, value: T): Found<T> {
  const entry = { createdAt: core.config.clock(), expiresAt: null, tags: [] };
  return { value, source: 'fetched', entry };
}
