import type { CacheEntry, StoredEntry } from '../backends/backend.js';
import { isExpired, purgeTime } from '../backends/entry.js';
import { toMilliseconds } from '../base/duration.js';
import { checkOption, messageOf, quote } from '../base/errors.js';
import { isPlainObject } from '../base/json.js';
import { decodeValue, encodeValue } from '../codecs/convert.js';
import { SchemaError } from '../codecs/schema.js';
import type { Fetched, Flight } from './flights.js';
import { listOf } from './keys.js';
import { newEntry, planWrite, type WritePlan } from './new-entry.js';
import type { FetchOptions } from './options.js';
import { decode, type Found } from './reads.js';
import type { Scope } from './scope.js';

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
  scope: Scope,
  key: string,
  fetcher: Fetcher<T>,
  options: FetchOptions<T> = {},
): Promise<Found<T>> {
  const task = async (): Promise<Found<T>> => {
    checkFetcher(fetcher);
    const fetchOne: BatchFetcher<T> = async (_keys, context) => [
      [key, await fetcher(key, context)],
    ];
    const { flights } = scope.store;
    const flight = flights.join(scope.fullKey(key), []);
    const all = await resolve(scope, [key], fetchOne, options).finally(() => flights.leave(flight));
    const found = all.get(key);
    if (found) return found;
    // It joined a batch whose fetcher left this key out, and must fetch for itself after all.
    if (!flight.isOvertaken) return task();
    return unstored(scope, await flights.withSignal((signal) => fetcher(key, { signal })));
  };
  return scope.run('getOrFetch', key, task, ({ source }) => source !== 'fetched');
}

/** Reads several keys, and fetches the missing ones together. */
export function getOrFetchMany<T>(
  scope: Scope,
  keys: Iterable<string>,
  fetcher: BatchFetcher<T>,
  options: FetchOptions<T> = {},
): Promise<Map<string, Found<T>>> {
  return scope.run('getOrFetchMany', undefined, async () => {
    checkFetcher(fetcher);
    return resolve(scope, [...new Set(listOf(keys, 'keys'))], fetcher, options);
  });
}

/** Throws `INVALID_OPTION` unless `fetcher` can be called. */
export function checkFetcher(fetcher: unknown): void {
  checkOption(typeof fetcher === 'function', 'The fetcher', 'a function');
}

async function resolve<T>(
  scope: Scope,
  keys: string[],
  fetcher: BatchFetcher<T>,
  options: FetchOptions<T>,
): Promise<Map<string, Found<T>>> {
  const { store } = scope;
  const plan: FetchPlan<T> = {
    ...planWrite(scope, options),
    staleWhileRevalidate: toMilliseconds(options.staleWhileRevalidate ?? 0, 'staleWhileRevalidate'),
    staleIfError: toMilliseconds(options.staleIfError ?? 0, 'staleIfError'),
  };
  const fullKeys = keys.map((key) => scope.fullKey(key));
  store.followRemovals();
  const flights = fullKeys.map((key) => store.flights.join(key, plan.tags ?? []));
  try {
    const entries = await store.read(fullKeys);
    const wants = keys.map((key, index) =>
      consult(scope, key, flights[index] as Flight, entries[index], plan),
    );
    const toFetch = wants.filter(({ found, flight }) => found?.source !== 'cache' && !flight.fetch);
    if (toFetch.length > 0) startFetch(scope, toFetch, fetcher, plan);

    const answers = await Promise.all(wants.map((want) => answer(scope, want, plan)));
    return new Map(
      answers.flatMap((found, index) => (found ? [[keys[index] as string, found]] : [])),
    );
  } finally {
    for (const flight of flights) store.flights.leave(flight);
  }
}

function consult<T>(
  scope: Scope,
  key: string,
  flight: Flight,
  stored: StoredEntry | undefined,
  plan: FetchPlan<T>,
): Want<T> {
  const isUsable = stored && isWithin(scope, stored, staleFor(plan));
  const found = isUsable ? decode(scope, stored, plan.codec) : undefined;
  if (stored && found && isExpired(stored, scope.store.config.clock())) found.source = 'stale';
  for (const tag of stored?.tags ?? []) flight.tags.add(tag);
  return { key, flight, stored, found };
}

async function answer<T>(
  scope: Scope,
  { key, flight, found }: Want<T>,
  plan: FetchPlan<T>,
): Promise<Found<T> | undefined> {
  const isHit =
    found?.source === 'cache' || (found && isWithin(scope, found.entry, plan.staleWhileRevalidate));
  scope.count(Boolean(isHit));
  if (isHit) return found;

  let fetched: Fetched | undefined;
  try {
    fetched = await flight.fetch;
  } catch (error) {
    // Once overtaken, as by a logout, the old value is not ours to hand out any more.
    if (found && !flight.isOvertaken && isWithin(scope, found.entry, plan.staleIfError))
      return found;
    throw error;
  }
  if (!fetched) return undefined;
  const { entry } = fetched;
  // Each caller decodes a value of its own, which is also just what a later hit would give.
  if (entry) return { value: decodeValue(plan.codec, entry, key), source: 'fetched', entry };
  return unstored(scope, fetched.value as T);
}

function unstored<T>({ store }: Scope, value: T): Found<T> {
  const entry = { createdAt: store.config.clock(), expiresAt: null, tags: [] };
  return { value, source: 'fetched', entry };
}

function startFetch<T>(
  scope: Scope,
  wants: Want<T>[],
  fetcher: BatchFetcher<T>,
  plan: FetchPlan<T>,
): void {
  const { flights, config } = scope.store;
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
      .then((all) => (all.has(key) ? writeBack(scope, want, all.get(key) as T, plan) : undefined))
      .finally(() => flights.end(flight));
    flight.fetch.catch((error: unknown) => {
      // With an old value to answer, there may be no caller left to hear of the failure.
      if (!found || scope.store.isClosed) return;
      config.log(`Could not refresh ${quote(key)}: ${messageOf(error)}`, error);
    });
  }
}

async function writeBack<T>(
  scope: Scope,
  { key, flight, stored, found }: Want<T>,
  value: T,
  plan: FetchPlan<T>,
): Promise<Fetched> {
  const { store } = scope;
  // Other processes cannot overtake a flight, but what they did shows in the entry.
  const isAsSeen = (current: StoredEntry | undefined): boolean =>
    current
      ? current.revision === stored?.revision && !current.pinned
      : !stored || !found || store.config.clock() >= purgeTime(stored);
  let entry: CacheEntry | undefined;
  try {
    entry = newEntry(scope, key, encodeValue(plan.codec, value, key).payload, plan, staleFor(plan));
    if (!store.isClosed) {
      await store.modify(flight.key, (current) =>
        !flight.isOvertaken && isAsSeen(current) ? entry : undefined,
      );
    }
  } catch (error) {
    // A value that its schema refuses is not a `T`, so it counts as a failed fetch.
    if ((error as Error).cause instanceof SchemaError) throw error;
    store.config.log(`${quote(key)} was fetched but not cached: ${messageOf(error)}`, error);
  }
  return { value, entry };
}

function staleFor<T>(plan: FetchPlan<T>): number {
  return Math.max(0, plan.staleWhileRevalidate, plan.staleIfError);
}

/** Whether an entry is live, or expired for less than `grace` milliseconds. */
function isWithin(scope: Scope, { expiresAt }: Found<unknown>['entry'], grace: number): boolean {
  return expiresAt === null || scope.store.config.clock() < expiresAt + grace;
}
