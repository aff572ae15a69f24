import { ignore } from '../base/logger.js';
import { allOrFirstFailure } from '../base/promises.js';
import { type TypedCache, viewOf } from '../cache/typed-cache.js';

/** Any part of a store. */
export type Part = TypedCache<unknown>;

/**
 * Makes one removal in every part, and returns what each has answered. All parts stop showing the
 * data and discard their fetches at this call, but they are saved in order. So with the cache before
 * the secrets, a crash in between leaves a user signed in with an empty cache, and never one user's
 * data for the next.
 */
export function removeInOrder<T>(parts: Part[], remove: (part: Part) => Promise<T>): Promise<T[]> {
  const removals: Promise<T>[] = [];
  for (const part of parts) {
    const { core } = viewOf(part);
    const earlier = [...removals];
    if (earlier.length > 0) void core.exclusively(() => allOrFirstFailure(earlier).catch(ignore));
    removals.push(removeForGood(part, remove));
  }
  return allOrFirstFailure(removals);
}

/** `writeDelay` must not hold a logout back, and the copy of a damaged file may have the same data. */
async function removeForGood<T>(part: Part, remove: (part: Part) => Promise<T>): Promise<T> {
  const [result] = await Promise.all([remove(part), part.flush()]);
  await viewOf(part).core.file?.removeKeptCopies?.();
  return result;
}

/** The sum of the parts' counts. */
export function sum(counts: number[]): number {
  return counts.reduce((total, count) => total + count, 0);
}
