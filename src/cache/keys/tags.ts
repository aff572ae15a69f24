import type { StoredEntry } from '../../backends/backend.js';
import { checkTags } from './names.js';

/** The entry with these tags too, or `undefined` if there is nothing to change. Settings gain none. */
export function withTags(
  entry: StoredEntry | undefined,
  tags: readonly string[],
): StoredEntry | undefined {
  if (!entry || entry.pinned || hasAll(entry, tags)) return undefined;
  return { ...entry, tags: checkTags([...entry.tags, ...tags]) };
}

/** Whether an entry has every one of these tags. */
export function hasAll(entry: StoredEntry, tags: readonly string[]): boolean {
  return tags.every((tag) => entry.tags.includes(tag));
}
