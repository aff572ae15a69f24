// An entry may have been cached before the app gave its key a tag. A logout must take it all the same,
// so a fetching call adds its tags to the entry that it finds.

import type { StoredEntry } from '../../backends/backend.js';
import { sameValue } from '../../backends/entry.js';
import { type CacheError, messageOf, quote } from '../../base/errors.js';
import type { CacheCore } from '../core/cache-core.js';
import { hasAll, withTags } from '../keys/tags.js';
import type { CacheView } from '../view.js';
import type { InFlightFetch } from './in-flight.js';
import type { Lookup } from './run-fetch.js';

/** Adds a call's tags to the entry that it found. It returns a promise only if it writes, and never rejects. */
export function gainTags<T>(
  { core }: CacheView,
  { key, stored, found, fetch }: Lookup<T>,
  tags: readonly string[] = [],
): Promise<void> | undefined {
  const finish = (): void => {
    for (const tag of tags) fetch.unsavedTags.delete(tag);
  };
  if (!found || !stored || stored.pinned || hasAll(stored, tags) || core.isClosed) {
    finish();
    return undefined;
  }
  const onSaved = (): void => {
    found.entry = { ...stored, tags: [...new Set([...stored.tags, ...tags])] };
    finish();
  };
  return saveTags(core, fetch, stored, tags).then(onSaved, (error: CacheError) => {
    const log = error?.code === 'ACCESS_DENIED' ? core.config.logQuietly : core.config.log;
    log(`Could not add tags to ${quote(key)}: ${messageOf(error)}`, error);
  });
}

async function saveTags(
  core: CacheCore,
  fetch: InFlightFetch,
  found: StoredEntry,
  tags: readonly string[],
): Promise<void> {
  if (!fetch.isDiscarded) {
    await core.amend(found.key, (current) =>
      current && sameValue(current, found) ? withTags(current, tags) : undefined,
    );
  }
  if (!fetch.isErasedElsewhere) return;
  // Another cache's logout has come before the tags, and so has missed the entry.
  const [left] = await core.read([found.key]);
  if (!left || !sameValue(left, found)) return;
  // As a removal, so that it also leaves the backup and the screen.
  const { key, revision } = left;
  await core.write({ expect: [{ key, revision }], remove: { keys: [key] } });
}
