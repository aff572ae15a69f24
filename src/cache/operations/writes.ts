import type { CacheEntry, EntryFilter, StoredEntry } from '../../backends/backend.js';
import { endOfWindow, isExpired, isPurgeable, windowOf } from '../../backends/entry.js';
import { checkOption } from '../../base/errors.js';
import { fileLimitError, MAX_FILE_BYTES } from '../../base/limits.js';
import { ignore } from '../../base/logger.js';
import { measureJson } from '../../base/measure.js';
import { isPromiseLike } from '../../base/steps.js';
import { decodeValue, encodeValue } from '../../codecs/convert.js';
import { checkTags, listOf } from '../keys/names.js';
import type { WriteOptions } from '../options.js';
import type { CacheView } from '../view.js';
import { isDatedAhead, newEntry, planWrite, type WritePlan } from './new-entry.js';
import { decode } from './reads.js';

/** Computes a key's next value from its present one. It may run more than once. */
export type Updater<T, Current = T | undefined> = (current: Current) => T | PromiseLike<T>;

/** Writes one key. */
export function put<T>(
  view: CacheView,
  key: string,
  value: T,
  options: WriteOptions<T, T> = {},
): Promise<void> {
  // Not `async`: thousands of puts may wait for one commit, and each would keep its frame till then.
  return view.run('put', key, () => {
    try {
      const plan = planWrite(view, options);
      view.fullKey(key);
      const payload = encodeValue(plan.codec, value, key);
      return view.core.write({ put: [newEntry(view, key, payload, plan)] }).then(ignore);
    } catch (error) {
      return Promise.reject(error);
    }
  });
}

/** Writes several keys in one batch. */
export function putMany<T>(
  view: CacheView,
  pairs: Iterable<readonly [string, T]>,
  options?: WriteOptions<T, T>,
): Promise<void> {
  return view.run('putMany', undefined, () => putAll(view, pairs, options));
}

/** Reads, changes and writes one key atomically, and returns the new value. */
export function update<T>(
  view: CacheView,
  key: string,
  updater: Updater<T>,
  options: WriteOptions<T, T> = {},
): Promise<T> {
  return view.run('update', key, async () => {
    checkOption(typeof updater === 'function', 'The updater', 'a function');
    const plan = planWrite(view, options);
    const fullKey = view.fullKey(key);
    const gained = view.core.fetches.unsavedTagsOf(fullKey);
    let latest!: T;
    let firstTags: readonly string[] | undefined;
    await view.core.modify(fullKey, (stored) => {
      // A stale entry counts: it is what the app shows while it is offline.
      const current = stored && !isPurgeable(stored, view.core.config.clock()) ? stored : undefined;
      const present = current && [...new Set([...current.tags, ...gained])];
      // If a logout removes the entry and the updater runs again, the next logout must find its result.
      firstTags ??= present;
      const tags = plan.tags ?? present ?? firstTags;
      const toEntry = (value: T): CacheEntry => {
        latest = value;
        return updatedEntry(view, key, value, { ...plan, tags }, current);
      };
      const next = updater(current && valueToUpdate(view, key, current, plan));
      return isPromiseLike(next) ? Promise.resolve(next).then(toEntry) : toEntry(next);
    });
    return latest;
  });
}

/** Removes one key, and returns whether it was there. */
export function remove(view: CacheView, key: string): Promise<boolean> {
  return view.run(
    'remove',
    key,
    async () => (await erase(view, { keys: [view.fullKey(key)] })) > 0,
  );
}

/** Removes several keys in one batch, and counts those that were there. */
export function removeMany(view: CacheView, keys: Iterable<string>): Promise<number> {
  return view.run('removeMany', undefined, async () =>
    erase(view, { keys: listOf(keys, 'keys').map((key) => view.fullKey(key)) }),
  );
}

/** Removes everything here and below. */
export function clear(view: CacheView): Promise<void> {
  return view.run('clear', undefined, async () => void (await erase(view, {})));
}

/** Removes and counts the entries, here and below, that have any of the tags. */
export function invalidateByTag(
  view: CacheView,
  tags: string | readonly string[],
): Promise<number> {
  return view.run('invalidateByTag', undefined, async () => erase(view, { tags: tagList(tags) }));
}

/** Expires and counts the live entries, here and below, that have any of the tags. */
export function expireByTag(view: CacheView, tags: string | readonly string[]): Promise<number> {
  return view.run('expireByTag', undefined, async () => {
    const { core, prefix } = view;
    const expire = { tags: tagList(tags), prefix, at: Math.floor(core.config.clock()) };
    return (await core.write({ expire })).expired ?? 0;
  });
}

/** Removes and counts the entries, here and below, that nothing has a use for any more. */
export function purgeExpired(view: CacheView): Promise<number> {
  return view.run('purgeExpired', undefined, async () => {
    return (await view.core.purge(view.prefix)).removed.length;
  });
}

/** Waits until every earlier write is on disk. */
export function flush(view: CacheView): Promise<void> {
  return view.run('flush', undefined, () => view.core.flush());
}

function tagList(tags: string | readonly string[]): string[] {
  return checkTags(Array.isArray(tags) ? tags : [tags], Infinity);
}

async function putAll<T>(
  view: CacheView,
  pairs: Iterable<readonly [string, T]>,
  options: WriteOptions<T, T> = {},
): Promise<void> {
  const plan = planWrite(view, options);
  let total = 0;
  const put = listOf(pairs, 'pairs').map((pair) => {
    checkOption(Array.isArray(pair), 'Each pair', '[key, value]');
    const [key, value] = pair;
    view.fullKey(key);
    const payload = encodeValue(plan.codec, value, key);
    total += measureJson(payload, key);
    if (total > MAX_FILE_BYTES) throw fileLimitError('The batch', { key });
    return newEntry(view, key, payload, plan);
  });
  await view.core.write({ put });
}

/** Expired entries go too, uncounted: whether they were still there is a matter of timing. */
async function erase({ core, prefix }: CacheView, filter: EntryFilter): Promise<number> {
  const now = core.config.clock();
  const { removed } = await core.write({ remove: { ...filter, prefix } });
  return removed.filter((entry) => !isExpired(entry, now)).length;
}

function valueToUpdate<T>(
  view: CacheView,
  key: string,
  entry: StoredEntry,
  { codec }: WritePlan<T>,
): T | undefined {
  // Taken for a miss, an entry of another type would be overwritten. That must throw instead.
  if (entry.typeId !== codec.typeId || entry.pinned) return decodeValue(codec, entry, key);
  return decode(view, entry, codec, false)?.value;
}

function updatedEntry<T>(
  view: CacheView,
  key: string,
  value: T,
  plan: WritePlan<T>,
  current: StoredEntry | undefined,
): CacheEntry {
  const payload = encodeValue(plan.codec, value, key);
  const entry = newEntry(view, key, payload, plan);
  if (!current) return entry;
  const expiresAt = plan.ttl === undefined ? keptExpiry(current, entry.createdAt) : entry.expiresAt;
  const staleUntil = endOfWindow({ ...entry, expiresAt }, plan.staleFor ?? windowOf(current));
  return { ...entry, expiresAt, staleUntil, pinned: current.pinned, extra: current.extra };
}

/** Under the new date, an expiry set by a clock that ran fast would be believed. */
function keptExpiry(entry: StoredEntry, now: number): number | null {
  return isExpired(entry, now) && isDatedAhead(entry, now) ? now : entry.expiresAt;
}
