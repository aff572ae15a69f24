import type { CacheEntry, StoredEntry } from '../../backends/backend.js';
import { isExpired, purgeTime } from '../../backends/entry.js';
import { toMilliseconds } from '../../base/duration.js';
import { checkOption, messageOf, quote } from '../../base/errors.js';
import { isPlainObject } from '../../base/json.js';
import { decodeValue, encodeValue } from '../../codecs/convert.js';
import { SchemaError } from '../../codecs/schema.js';
import { listOf } from '../keys/names.js';
import { newEntry, planWrite, type WritePlan } from '../new-entry.js';
import type { FetchOptions } from '../options.js';
import { decode, type Found } from '../reads.js';
import type { CacheView } from '../view.js';
import type { Fetched, Flight } from './in-flight.js';

/** What a fetcher is given besides its keys. */
export interface FetchContext {
  /** Fires when the cache is closed. Pass it on to `fetch`. */
  signal: AbortSignal;
}

/** Gets the value for a key that the cache does not have. */
export type Fetcher<T> = (key: string, context: FetchContext) => T | PromiseLike<T>;

/** Values by key: a Map, pairs or an object. A key left out is not cached. */
export type FetchedValues<T> = Iterable<readonly [string, T]> | Readonly<Record<string, T>>;

/** Gets the values for all the keys that the cache does not have, in one call. */
export type BatchFetcher<T> = (
  keys: string[],
  context: FetchContext,
) => FetchedValues<T> | PromiseLike<FetchedValues<T>>;

interface FetchPlan<T> extends WritePlan<T> {
  staleWhileRevalidate: number;
  staleIfError: number;
}

/** One key of a call: its flight, and what the cache held for it. */
interface Want<T> {
  key: string;
  flight: Flight;
  stored: StoredEntry | undefined;
  found: Found<T> | undefined;
}

/** Reads one key, and fetches it on a miss. */
export function getOrFetch<T>(
  view: CacheView,
  key: string,
  fetcher: Fetcher<T>,
  options: FetchOptions<T> = {},
): Promise<Found<T>> {
  const task = async (): Promise<Found<T>> => {
    checkFetcher(fetcher);
    const fetchOne: BatchFetcher<T> = async (_keys, context) => [
      [key, await fetcher(key, context)],
    ];
    const { flights } = view.core;
    const flight = flights.join(view.fullKey(key), []);
    const all = await resolve(view, [key], fetchOne, options).finally(() => flights.leave(flight));
    const found = all.get(key);
    if (found) return found;
    // It joined a batch whose fetcher left this key out, and must fetch for itself after all.
    if (!flight.isOvertaken) return task();
    return unstored(view, await flights.withSignal((signal) => fetcher(key, { signal })));
  };
  return view.run('getOrFetch', key, task, ({ source }) => source !== 'fetched');
}

/** Reads several keys, and fetches the missing ones together. */
export function getOrFetchMany<T>(
  view: CacheView,
  keys: Iterable<string>,
  fetcher: BatchFetcher<T>,
  options: FetchOptions<T> = {},
): Promise<Map<string, Found<T>>> {
  return view.run('getOrFetchMany', undefined, async () => {
    checkFetcher(fetcher);
    return resolve(view, [...new Set(listOf(keys, 'keys'))], fetcher, options);
  });
}

/** Throws `INVALID_OPTION` unless `fetcher` can be called. */
export function checkFetcher(fetcher: unknown): void {
  checkOption(typeof fetcher === 'function', 'The fetcher', 'a function');
}

async function resolve<T>(
  view: CacheView,
  keys: string[],
  fetcher: BatchFetcher<T>,
  options: FetchOptions<T>,
): Promise<Map<string, Found<T>>> {
  const { core } = view;
  const plan: FetchPlan<T> = {
    ...planWrite(view, options),
    staleWhileRevalidate: toMilliseconds(options.staleWhileRevalidate ?? 0, 'staleWhileRevalidate'),
    staleIfError: toMilliseconds(options.staleIfError ?? 0, 'staleIfError'),
  };
  const fullKeys = keys.map((key) => view.fullKey(key));
  core.followRemovals();
  const flights = fullKeys.map((key) => core.flights.join(key, plan.tags ?? []));
  try {
    const entries = await core.read(fullKeys);
    const wants = keys.map((key, index) =>
      consult(view, key, flights[index] as Flight, entries[index], plan),
    );
    const toFetch = wants.filter(({ found, flight }) => found?.source !== 'cache' && !flight.fetch);
    if (toFetch.length > 0) startFetch(view, toFetch, fetcher, plan);

    const answers = await Promise.all(wants.map((want) => answer(view, want, plan)));
    return new Map(
      answers.flatMap((found, index) => (found ? [[keys[index] as string, found]] : [])),
    );
  } finally {
    for (const flight of flights) core.flights.leave(flight);
  }
}

function consult<T>(
  view: CacheView,
  key: string,
  flight: Flight,
  stored: StoredEntry | undefined,
  plan: FetchPlan<T>,
): Want<T> {
  const isUsable = stored && isWithin(view, stored, staleFor(plan));
  const found = isUsable ? decode(view, stored, plan.codec) : undefined;
  if (stored && found && isExpired(stored, view.core.config.clock())) found.source = 'stale';
  for (const tag of stored?.tags ?? []) flight.tags.add(tag);
  return { key, flight, stored, found };
}

async function answer<T>(
  view: CacheView,
  { key, flight, found }: Want<T>,
  plan: FetchPlan<T>,
): Promise<Found<T> | undefined> {
  const isHit =
    found?.source === 'cache' || (found && isWithin(view, found.entry, plan.staleWhileRevalidate));
  view.count(Boolean(isHit));
  if (isHit) return found;

  let fetched: Fetched | undefined;
  try {
    fetched = await flight.fetch;
  } catch (error) {
    // Once overtaken, as by a logout, the old value is not ours to hand out any more.
    if (found && !flight.isOvertaken && isWithin(view, found.entry, plan.staleIfError))
      return found;
    throw error;
  }
  if (!fetched) return undefined;
  const { entry } = fetched;
  // Each caller decodes a value of its own, which is also just what a later hit would give.
  if (entry) return { value: decodeValue(plan.codec, entry, key), source: 'fetched', entry };
  return unstored(view, fetched.value as T);
}

function unstored<T>({ core }: CacheView, value: T): Found<T> {
  const entry = { createdAt: core.config.clock(), expiresAt: null, tags: [] };
  return { value, source: 'fetched', entry };
}

function startFetch<T>(
  view: CacheView,
  wants: Want<T>[],
  fetcher: BatchFetcher<T>,
  plan: FetchPlan<T>,
): void {
  const { flights, config } = view.core;
  const keys = wants.map(({ key }) => key);
  const values = flights
    .withSignal((signal) => fetcher(keys, { signal }))
    .then(
      (all) =>
        new Map(isPlainObject(all) ? Object.entries(all) : listOf(all, "The fetcher's answer")),
    );
  for (const want of wants) {
    const { key, flight, found } = want;
    flight.fetch = values
      .then((all) => (all.has(key) ? writeBack(view, want, all.get(key) as T, plan) : undefined))
      .finally(() => flights.end(flight));
    flight.fetch.catch((error: unknown) => {
      // With an old value to answer, there may be no caller left to hear of the failure.
      if (!found || view.core.isClosed) return;
      config.log(`Could not refresh ${quote(key)}: ${messageOf(error)}`, error);
    });
  }
}

async function writeBack<T>(
  view: CacheView,
  { key, flight, stored, found }: Want<T>,
  value: T,
  plan: FetchPlan<T>,
): Promise<Fetched> {
  const { core } = view;
  // Other processes cannot overtake a flight, but what they did shows in the entry.
  const isAsSeen = (current: StoredEntry | undefined): boolean =>
    current
      ? current.revision === stored?.revision && !current.pinned
      : !stored || !found || core.config.clock() >= purgeTime(stored);
  let entry: CacheEntry | undefined;
  try {
    entry = newEntry(view, key, encodeValue(plan.codec, value, key).payload, plan, staleFor(plan));
    if (!core.isClosed) {
      await core.modify(flight.key, (current) =>
        !flight.isOvertaken && isAsSeen(current) ? entry : undefined,
      );
    }
  } catch (error) {
    // A value that its schema refuses is not a `T`, so it counts as a failed fetch.
    if ((error as Error).cause instanceof SchemaError) throw error;
    core.config.log(`${quote(key)} was fetched but not cached: ${messageOf(error)}`, error);
  }
  return { value, entry };
}

function staleFor<T>(plan: FetchPlan<T>): number {
  return Math.max(0, plan.staleWhileRevalidate, plan.staleIfError);
}

/** Whether an entry is live, or expired for less than `grace` milliseconds. */
function isWithin(view: CacheView, { expiresAt }: Found<unknown>['entry'], grace: number): boolean {
  return expiresAt === null || view.core.config.clock() < expiresAt + grace;
}
