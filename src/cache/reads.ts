import type { EntryInfo, StoredEntry } from '../backends/backend.js';
import { isExpired, purgeTime } from '../backends/entry.js';
import type { CacheError } from '../base/errors.js';
import { checkListener, notify, type Unsubscribe } from '../base/listeners.js';
import type { CacheCodec } from '../codecs/codec.js';
import { canDecode, decodeValue } from '../codecs/convert.js';
import { checkTags, listOf } from './keys.js';
import type { CodecOptions, ReadOptions } from './options.js';
import type { Scope } from './scope.js';

/** A value, where it came from, and its entry. */
export interface Found<T> {
  value: T;
  source: 'cache' | 'stale' | 'fetched';
  entry: Pick<EntryInfo, 'createdAt' | 'expiresAt' | 'tags'>;
}

/** Counts for a namespace and all below it. */
export interface CacheStats {
  /** Keys that `get`, `getMany` or a fetching method found, since the cache was opened. */
  hits: number;
  /** Keys that they did not find. */
  misses: number;
  /** Entries that are not expired. */
  size: number;
}

/** The value alone, for callers that want no snapshot. */
export const valueIn = <T>({ value }: Found<T>): T => value;

const isDefined = (answer: unknown): boolean => answer !== undefined;

/** Reads one key, and answers what `present` makes of a hit. That spares the hot path a promise. */
export function get<T, U>(
  scope: Scope,
  key: string,
  present: (found: Found<T>) => U,
  options: ReadOptions<T> = {},
): Promise<U | undefined> {
  const task = async (): Promise<U | undefined> => {
    const codec = scope.codecOf(options);
    const entries = await scope.store.read([scope.fullKey(key)]);
    const found = lookUp(scope, entries[0], codec, options);
    return found && present(found);
  };
  return scope.run('get', key, task, isDefined);
}

/** Reads several keys, and answers those found. */
export function getMany<T>(
  scope: Scope,
  keys: Iterable<string>,
  options: ReadOptions<T> = {},
): Promise<Map<string, Found<T>>> {
  return scope.run('getMany', undefined, async () => {
    const codec = scope.codecOf(options);
    const entries = await scope.store.read(listOf(keys, 'keys').map((key) => scope.fullKey(key)));
    return collect(scope, entries, (entry) => lookUp(scope, entry, codec, options));
  });
}

/** Reads the namespace's own entries of one codec's type. */
export function getAll<T>(
  scope: Scope,
  options: CodecOptions<T> = {},
): Promise<Map<string, Found<T>>> {
  return scope.run('getAll', undefined, async () => {
    const codec = scope.codecOf(options);
    const now = scope.store.config.clock();
    const entries = await scope.store.readListed(
      { prefix: scope.prefix },
      (entry) => scope.owns(entry) && !isExpired(entry, now) && canDecode(codec, entry.typeId),
    );
    return collect(scope, entries, (entry) => entry && decode(scope, entry, codec));
  });
}

/** Whether a key has an entry that is not expired. */
export function has(scope: Scope, key: string): Promise<boolean> {
  const task = async (): Promise<boolean> =>
    (await listLive(scope, { keys: [scope.fullKey(key)] })).length > 0;
  return scope.run('has', key, task, Boolean);
}

/** The namespace's own keys. */
export function keys(scope: Scope): Promise<string[]> {
  return scope.run('keys', undefined, () => ownKeys(scope));
}

/** The namespace's own keys with a tag. */
export function keysByTag(scope: Scope, tag: string): Promise<string[]> {
  return scope.run('keysByTag', undefined, async () => ownKeys(scope, checkTags([tag])));
}

/** Hits, misses and live entries, here and below. */
export async function stats(scope: Scope): Promise<CacheStats> {
  scope.checkOpen();
  const totals = { hits: 0, misses: 0, size: (await listLive(scope, {})).length };
  for (const [prefix, { hits, misses }] of scope.store.counts) {
    if (!prefix.startsWith(scope.prefix)) continue;
    totals.hits += hits;
    totals.misses += misses;
  }
  return totals;
}

/** Takes in changes made from outside. */
export function reload(scope: Scope): Promise<void> {
  return scope.run('reload', undefined, () => scope.store.reload());
}

/** The same keys, with each finding converted. */
export function mapFound<T, U>(
  all: Map<string, Found<T>>,
  convert: (found: Found<T>) => U,
): Map<string, U> {
  return new Map(Array.from(all, ([key, found]) => [key, convert(found)]));
}

/** Calls `listener` with a key's value after each change to it. */
export function watch<T>(
  scope: Scope,
  key: string,
  listener: (value: T | undefined) => void,
  options: CodecOptions<T> = {},
): Unsubscribe {
  scope.checkOpen();
  checkListener(listener);
  const { clock, log } = scope.store.config;
  const codec = scope.codecOf(options);
  const fullKey = scope.fullKey(key);
  const tell = (entry: StoredEntry | undefined): unknown =>
    listener(
      entry && !isExpired(entry, clock()) ? decode(scope, entry, codec, false)?.value : undefined,
    );
  return scope.store.watch(({ changes }) => {
    for (const change of changes) if (change.key === fullKey) notify(tell, change.entry, log);
  });
}

/** An entry's value, or a logged miss. With `removeCorrupt`, one that fails its own codec goes. */
export function decode<T>(
  scope: Scope,
  entry: StoredEntry,
  codec: CacheCodec<T>,
  removeCorrupt = true,
): Found<T> | undefined {
  const { store } = scope;
  try {
    return { value: decodeValue(codec, entry, scope.ownKey(entry)), source: 'cache', entry };
  } catch (caught) {
    const error = caught as CacheError;
    if (store.config.deleteCorruptedEntries === false || error.code === 'INVALID_OPTION')
      throw error;
    store.config.logQuietly(error.message, error);
    // A failed migration may be a bug in the app, and its fix will need the old entry.
    if (removeCorrupt && entry.typeId === codec.typeId && !entry.pinned && !store.isClosed) {
      const discard = [{ key: entry.key, revision: entry.revision }];
      store
        .write({ discard })
        .catch((failure: Error) => store.config.log(failure.message, failure));
    }
    return undefined;
  }
}

function lookUp<T>(
  scope: Scope,
  entry: StoredEntry | undefined,
  codec: CacheCodec<T>,
  { allowExpired }: ReadOptions<T>,
): Found<T> | undefined {
  let found: Found<T> | undefined;
  if (entry) {
    const now = entry.expiresAt === null ? 0 : scope.store.config.clock();
    const isStale = isExpired(entry, now);
    if (!isStale || allowExpired) found = decode(scope, entry, codec);
    else if (now >= purgeTime(entry)) scope.store.discardLater(entry);
    if (found && isStale) found.source = 'stale';
  }
  scope.count(found !== undefined);
  return found;
}

function collect<T>(
  scope: Scope,
  entries: (StoredEntry | undefined)[],
  find: (entry: StoredEntry | undefined) => Found<T> | undefined,
): Map<string, Found<T>> {
  const all = new Map<string, Found<T>>();
  for (const entry of entries) {
    const found = find(entry);
    if (entry && found) all.set(scope.ownKey(entry), found);
  }
  return all;
}

async function listLive(
  { store, prefix }: Scope,
  filter: { keys?: string[]; tags?: string[] },
): Promise<EntryInfo[]> {
  const now = store.config.clock();
  return (await store.list({ ...filter, prefix })).filter((entry) => !isExpired(entry, now));
}

async function ownKeys(scope: Scope, tags?: string[]): Promise<string[]> {
  const entries = await listLive(scope, { tags });
  return entries.filter((entry) => scope.owns(entry)).map((entry) => scope.ownKey(entry));
}
