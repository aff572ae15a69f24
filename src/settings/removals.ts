import { isPlainObject } from '../base/json.js';
import { matchItems } from './items.js';
import { changedLeaves, childOf, isContainer, partAt } from './trees.js';

/**
 * Whether `after` may have removed or emptied a field or an item of `before`, which must then be left
 * in no file. A value that is only replaced may stay in the backup, as after a `put`.
 */
export function removesPart(before: unknown, after: unknown): boolean {
  if (before === after || isEmpty(before)) return false;
  if (isPlainObject(before) && isPlainObject(after)) {
    return Object.keys(before).some((name) => removesPart(before[name], childOf(after, name)));
  }
  if (Array.isArray(before) && Array.isArray(after)) return removesFromItems(before, after);
  return isContainer(before) || isEmpty(after);
}

function removesFromItems(before: unknown[], after: unknown[]): boolean {
  if (after.length < before.length) return true;
  const matches = matchItems(before, after);
  const successors = new Map(matches.map((old, at) => [old, after[at]]));
  return before.some((item, index) => {
    if (successors.has(index)) return removesPart(item, successors.get(index));
    if (holdsText(item)) return true;
    // Another of the old items has moved into its place.
    if (isContainer(item) && matches[index] !== undefined) return true;
    // Numbers alone, as in a position, are replaced where they stand.
    return removesPart(item, after[index]);
  });
}

function isEmpty(value: unknown): boolean {
  return value === undefined || value === null || value === '';
}

function holdsText(item: unknown): boolean {
  return changedLeaves(item).some((path) => typeof partAt(item, path) === 'string');
}
