// An array is set as a whole. This tells which of its new items were there before. An item is the same
// only if it is equal or has the same `id`: one that merely looks alike may be another person's.

import { childOf, isContainer, isSame, namesIn } from './trees.js';

/** How many old items with the same rough text are compared with a new one, so the time is linear. */
const MOST_CANDIDATES = 16;

/** For each new item, the index of the old item that it is, if any. No old item is taken twice. */
export type Matches = (number | undefined)[];

/** Matches the items that are equal. */
export function matchEqualItems(old: readonly unknown[], next: readonly unknown[]): Matches {
  // Each list ends with its earliest item, which is the first to be taken.
  const untaken = new Map<string, number[]>();
  for (let index = old.length - 1; index >= 0; index--) {
    if (old[index] === undefined) continue;
    const text = roughText(old[index]);
    const indexes = untaken.get(text) ?? [];
    indexes.push(index);
    untaken.set(text, indexes);
  }
  return next.map((item) => {
    const indexes = untaken.get(roughText(item)) ?? [];
    const end = Math.max(0, indexes.length - MOST_CANDIDATES);
    for (let at = indexes.length - 1; at >= end; at--) {
      if (isSame(old[indexes[at] as number], item)) return indexes.splice(at, 1)[0];
    }
    return undefined;
  });
}

/** Matches the items that are equal, and of the rest those that have the same `id`. */
export function matchItems(old: readonly unknown[], next: readonly unknown[]): Matches {
  const equal = matchEqualItems(old, next);
  const taken = new Set(equal);
  const oldIds = old.map((item, index) => (taken.has(index) ? undefined : idOf(item)));
  const nextIds = next.map((item, at) => (equal[at] === undefined ? idOf(item) : undefined));
  const sameId = matchEqualItems(oldIds, nextIds);
  return equal.map((index, at) => index ?? sameId[at]);
}

/** An `id` of `null` is none. */
function idOf(item: unknown): unknown {
  return childOf(item, 'id') ?? undefined;
}

/** The same for items that are the same, and mostly not for others. */
function roughText(part: unknown): string {
  if (part instanceof Date) return String(+part);
  if (!isContainer(part)) return String(part);
  return namesIn(part)
    .sort()
    .map((name) => name + roughText(part[name]))
    .join();
}
