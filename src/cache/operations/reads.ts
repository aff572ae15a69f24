import type { EntryInfo, StoredEntry } from '../../backends/backend.js';
import type { ReadEntry } from '../../backends/decorators/encryption.js';
import { isExpired, isPurgeable, withMaxAge } from '../../backends/entry.js';
import type { CacheError } from '../../base/errors.js';
import { checkListener, notify, type Unsubscribe } from '../../base/listeners.js';
import type { CacheCodec } from '../../codecs/codec.js';
import { canDecode, decodeValue } from '../../codecs/convert.js';
import { readAround } from '../core/undecryptable.js';
import { checkTags, listOf } from '../keys/names.js';
import { type CodecOptions, maxAgeOf, READ_OPTIONS, type ReadOptions } from '../options.js';
import type { CacheView } from '../view.js';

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

const isDefined = (result: unknown): boolean => result !== undefined;

/** Reads one key, and returns what `present` makes of a hit. That spares the hot path a promise. */
export function get<T, U>(
  view: CacheView,
  key: string,
  present: (found: Found<T>) => U,
  options: ReadOptions<T> = {},
): Promise<U | undefined> {
  const task = async (): Promise<U | undefined> => {
    const codec = view.codecOf(options, READ_OPTIONS);
    const fullKeys = [view.fullKey(key)];
    let entries: (ReadEntry | undefined)[];
    try {
      entries = await view.core.read(fullKeys);
    } catch (error) {
      entries = await readAroundExpired(error, view, fullKeys, options);
    }
    const found = lookUp(view, entries[0], codec, options);
    return found && present(found);
  };
  return view.run('get', key, task, isDefined);
}

/** Reads one key from memory, as the changes in the outbox will leave it. */
export function getSync<T>(
  view: CacheView,
  key: string,
  options: ReadOptions<T> = {},
): T | undefined {
  const { core, namespace } = view;
  view.checkOpen();
  const report = core.events.isObserved('get')
    ? core.events.start({ operation: 'get', namespace, key })
    : undefined;
  try {
    const codec = view.codecOf(options, READ_OPTIONS);
    const fullKey = view.fullKey(key);
    const found = lookUp(view, core.outbox.view(fullKey, core.readSync(fullKey)), codec, options);
    report?.({ hit: found !== undefined });
    return found?.value;
  } catch (error) {
    report?.({ error });
    throw error;
  }
}

/** Reads several keys, and returns those found. */
export function getMany<T>(
  view: CacheView,
  keys: Iterable<string>,
  options: ReadOptions<T> = {},
): Promise<Map<string, Found<T>>> {
  return view.run('getMany', undefined, async () => {
    const codec = view.codecOf(options, READ_OPTIONS);
    const fullKeys = listOf(keys, 'keys').map((key) => view.fullKey(key));
    const entries = await view.core
      .read(fullKeys)
      .catch((error: unknown) => readAroundExpired(error, view, fullKeys, options));
    return collect(view, entries, (entry) => lookUp(view, entry, codec, options));
  });
}

/** Reads the namespace's own entries of one codec's type. */
export function getAll<T>(
  view: CacheView,
  options: CodecOptions<T> = {},
): Promise<Map<string, Found<T>>> {
  return view.run('getAll', undefined, async () => {
    const codec = view.codecOf(options);
    const now = view.core.config.clock();
    const entries = await view.core.exclusively(async (backend) => {
      const wanted = (await backend.list({ prefix: view.prefix })).filter(
        (entry) => view.owns(entry) && !isExpired(entry, now) && canDecode(codec, entry.typeId),
      );
      return backend.read(wanted.map(({ key }) => key));
    });
    return collect(view, entries, (entry) => entry && decode(view, entry, codec));
  });
}

/** Whether a key has an entry that is not expired. */
export function has(view: CacheView, key: string): Promise<boolean> {
  const task = async (): Promise<boolean> =>
    (await listLive(view, { keys: [view.fullKey(key)] })).length > 0;
  return view.run('has', key, task, Boolean);
}

/** The namespace's own keys. */
export function keys(view: CacheView): Promise<string[]> {
  return view.run('keys', undefined, () => ownKeys(view));
}

/** The namespace's own keys with a tag. */
export function keysByTag(view: CacheView, tag: string): Promise<string[]> {
  return view.run('keysByTag', undefined, async () => ownKeys(view, checkTags([tag])));
}

/** Hits, misses and live entries, here and below. */
export async function stats(view: CacheView): Promise<CacheStats> {
  view.checkOpen();
  const { length: size } = await listLive(view, {});
  return { ...view.core.counts.under(view.prefix), size };
}

/** Takes in changes made from outside. */
export function reload(view: CacheView): Promise<void> {
  return view.run('reload', undefined, () => view.core.reload());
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
  view: CacheView,
  key: string,
  listener: (value: T | undefined) => void,
  options: CodecOptions<T> = {},
): Unsubscribe {
  view.checkOpen();
  checkListener(listener);
  const { clock, log } = view.core.config;
  const codec = view.codecOf(options);
  const fullKey = view.fullKey(key);
  const tell = (entry: StoredEntry | undefined): unknown => {
    const isShown = entry && !isExpired(entry, clock());
    return listener(isShown ? decode(view, entry, codec, false)?.value : undefined);
  };
  return view.core.watch(
    ({ changes }) => {
      for (const { entry } of changes) notify(tell, entry, log);
    },
    [fullKey],
  );
}

/** An entry's value, or a logged miss. With `removeCorrupt`, one that fails its own codec goes. */
export function decode<T>(
  view: CacheView,
  entry: StoredEntry,
  codec: CacheCodec<T>,
  removeCorrupt = true,
): Found<T> | undefined {
  const { core } = view;
  try {
    return { value: decodeValue(codec, entry, view.ownKey(entry)), source: 'cache', entry };
  } catch (caught) {
    const error = caught as CacheError;
    if (core.config.deleteCorruptedEntries === false || error.code === 'INVALID_OPTION')
      throw error;
    core.config.logQuietly(error.message, error);
    // A failed migration may be a bug in the app, and its fix will need the old entry.
    if (removeCorrupt && entry.typeId === codec.typeId && !entry.pinned && !core.isClosed) {
      const discard = [{ key: entry.key, revision: entry.revision }];
      core.write({ discard }).catch((failure: Error) => core.config.log(failure.message, failure));
    }
    return undefined;
  }
}

/** An expired entry is a miss, whether or not it can be decrypted. */
function readAroundExpired<T>(
  error: unknown,
  { core }: CacheView,
  keys: string[],
  options: ReadOptions<T>,
): Promise<(ReadEntry | undefined)[]> {
  const isMiss = (entry: ReadEntry): boolean =>
    !options.allowExpired && isExpired(withMaxAge(entry, maxAgeOf(options)), core.config.clock());
  return readAround(error, core, keys, isMiss);
}

function lookUp<T>(
  view: CacheView,
  entry: ReadEntry | undefined,
  codec: CacheCodec<T>,
  options: ReadOptions<T>,
): Found<T> | undefined {
  const maxAge = maxAgeOf(options);
  let found: Found<T> | undefined;
  if (entry) {
    const aged = withMaxAge(entry, maxAge);
    const now = aged.expiresAt === null ? 0 : view.core.config.clock();
    const isStale = isExpired(aged, now);
    if (!isStale || options.allowExpired) found = decode(view, entry, codec);
    else if (isPurgeable(entry, now) && !entry.decryption) view.core.discardLater(entry);
    if (found && isStale) found.source = 'stale';
  }
  view.count(found !== undefined);
  return found;
}

function collect<T>(
  view: CacheView,
  entries: (StoredEntry | undefined)[],
  find: (entry: StoredEntry | undefined) => Found<T> | undefined,
): Map<string, Found<T>> {
  const all = new Map<string, Found<T>>();
  for (const entry of entries) {
    const found = find(entry);
    if (entry && found) all.set(view.ownKey(entry), found);
  }
  return all;
}

async function listLive(
  { core, prefix }: CacheView,
  filter: { keys?: string[]; tags?: string[] },
): Promise<EntryInfo[]> {
  const now = core.config.clock();
  return (await core.list({ ...filter, prefix })).filter((entry) => !isExpired(entry, now));
}

async function ownKeys(view: CacheView, tags?: string[]): Promise<string[]> {
  const entries = await listLive(view, { tags });
  return entries.filter((entry) => view.owns(entry)).map((entry) => view.ownKey(entry));
}
