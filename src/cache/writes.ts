import type { CacheEntry, EntryFilter, StoredEntry } from '../backends/backend.js';
import { isExpired } from '../backends/entry.js';
import { checkOption } from '../base/errors.js';
import { fileLimitError, MAX_FILE_BYTES } from '../base/limits.js';
import { decodeValue, encodeValue } from '../codecs/convert.js';
import { checkTags, listOf } from './keys.js';
import { newEntry, planWrite, type WritePlan } from './new-entry.js';
import type { WriteOptions } from './options.js';
import { decode } from './reads.js';
import type { Scope } from './scope.js';

/** Computes a key's next value from its present one. It may run more than once. */
export type Updater<T, Current = T | undefined> = (current: Current) => T | PromiseLike<T>;

/** Writes one key. */
export function put<T>(
  scope: Scope,
  key: string,
  value: T,
  options?: WriteOptions<T>,
): Promise<void> {
  return scope.run('put', key, () => store(scope, [[key, value]], options));
}

/** Writes several keys in one batch. */
export function putMany<T>(
  scope: Scope,
  pairs: Iterable<readonly [string, T]>,
  options?: WriteOptions<T>,
): Promise<void> {
  return scope.run('putMany', undefined, () => store(scope, pairs, options));
}

/** Reads, changes and writes one key atomically, and answers the new value. */
export function update<T>(
  scope: Scope,
  key: string,
  updater: Updater<T>,
  options: WriteOptions<T> = {},
): Promise<T> {
  return scope.run('update', key, async () => {
    checkOption(typeof updater === 'function', 'The updater', 'a function');
    const plan = planWrite(scope, options);
    const fullKey = scope.fullKey(key);
    let latest!: T;
    scope.store.flights.overtakeKey(fullKey);
    await scope.store.modify(fullKey, (stored) => {
      const current = stored && !isExpired(stored, scope.store.config.clock()) ? stored : undefined;
      const toEntry = (value: T): CacheEntry => {
        latest = value;
        return updatedEntry(scope, key, value, plan, current);
      };
      const next = updater(current && valueToUpdate(scope, key, current, plan));
      return isPromiseLike(next) ? Promise.resolve(next).then(toEntry) : toEntry(next);
    });
    return latest;
  });
}

/** Removes one key, and answers whether it was there. */
export function remove(scope: Scope, key: string): Promise<boolean> {
  return scope.run(
    'remove',
    key,
    async () => (await erase(scope, { keys: [scope.fullKey(key)] })) > 0,
  );
}

/** Removes several keys in one batch, and counts those that were there. */
export function removeMany(scope: Scope, keys: Iterable<string>): Promise<number> {
  return scope.run('removeMany', undefined, async () =>
    erase(scope, { keys: listOf(keys, 'keys').map((key) => scope.fullKey(key)) }),
  );
}

/** Removes everything here and below. */
export function clear(scope: Scope): Promise<void> {
  return scope.run('clear', undefined, async () => void (await erase(scope, {})));
}

/** Removes and counts the entries, here and below, that have any of the tags. */
export function invalidateByTag(scope: Scope, tags: string | readonly string[]): Promise<number> {
  return scope.run('invalidateByTag', undefined, async () =>
    erase(scope, { tags: checkTags(Array.isArray(tags) ? tags : [tags], Infinity) }),
  );
}

/** Removes and counts the entries, here and below, that nothing has a use for any more. */
export function purgeExpired(scope: Scope): Promise<number> {
  return scope.run('purgeExpired', undefined, async () => {
    const remove = { prefix: scope.prefix, expiredAt: scope.store.config.clock() };
    return (await scope.store.write({ remove })).removed.length;
  });
}

/** Waits until every earlier write is on disk. */
export function flush(scope: Scope): Promise<void> {
  return scope.run('flush', undefined, () => scope.store.flush());
}

async function store<T>(
  scope: Scope,
  pairs: Iterable<readonly [string, T]>,
  options: WriteOptions<T> = {},
): Promise<void> {
  const plan = planWrite(scope, options);
  let total = 0;
  const put = listOf(pairs, 'pairs').map((pair) => {
    checkOption(Array.isArray(pair), 'Each pair', '[key, value]');
    const [key, value] = pair;
    scope.fullKey(key);
    const { payload, size } = encodeValue(plan.codec, value, key);
    total += size;
    if (total > MAX_FILE_BYTES) throw fileLimitError('The batch', { key });
    return newEntry(scope, key, payload, plan);
  });
  await scope.store.write({ put });
}

/** Expired entries go too, uncounted: whether they were still there is a matter of timing. */
async function erase({ store, prefix }: Scope, filter: EntryFilter): Promise<number> {
  const now = store.config.clock();
  const { removed } = await store.write({ remove: { ...filter, prefix } });
  return removed.filter((entry) => !isExpired(entry, now)).length;
}

function valueToUpdate<T>(
  scope: Scope,
  key: string,
  entry: StoredEntry,
  { codec }: WritePlan<T>,
): T | undefined {
  // Taken for a miss, an entry of another type would be overwritten. That must throw instead.
  if (entry.typeId !== codec.typeId || entry.pinned) return decodeValue(codec, entry, key);
  return decode(scope, entry, codec, false)?.value;
}

function updatedEntry<T>(
  scope: Scope,
  key: string,
  value: T,
  plan: WritePlan<T>,
  current: StoredEntry | undefined,
): CacheEntry {
  const { payload } = encodeValue(plan.codec, value, key);
  const entry = newEntry(scope, key, payload, { ...plan, tags: plan.tags ?? current?.tags });
  if (!current) return entry;
  const { expiresAt, staleUntil } = plan.ttl === undefined ? current : entry;
  return { ...entry, expiresAt, staleUntil, pinned: current.pinned, extra: current.extra };
}

function isPromiseLike<T>(value: T | PromiseLike<T>): value is PromiseLike<T> {
  return typeof (value as PromiseLike<T> | undefined)?.then === 'function';
}
