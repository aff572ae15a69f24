// What `set`, `update` and `reset` do to the settings.

import { checkOption, quote } from '../base/errors.js';
import { type Fields, isPlainObject } from '../base/json.js';
import { ignore } from '../base/logger.js';
import { measureJson } from '../base/measure.js';
import { checkLeadsThroughObjects, type Name, writablePath } from './names.js';
import { applyEdit, applyPatch, type Edited } from './patches.js';
import type { Resolved, Rules } from './rules.js';
import { difference, replacing } from './stored-values.js';
import { childOf, fieldsOf, hasField, mapLeaves, type Path, partAt, treeWith } from './trees.js';

/** How many items a message names. */
const MOST_NAMED = 5;

/** A copy that the app cannot change any more. Throws for a cycle, and for a value past the limits. */
export function copyOfInput<T>(value: T, key: string): T {
  measureJson(value, key, { isAllowed: true, advice: '' });
  return copyOf(value);
}

/** Replaces one setting. */
export function setNamed(now: Resolved, name: Name, value: unknown, rules: Rules): Resolved {
  const setAt = (path: Path): Resolved => applyPatch(now, treeWith(path, replacing(value)), rules);
  const path = writablePath(name, now.valid);
  checkLeadsThroughObjects(name, now.valid, rules.defaults);
  try {
    return setAt(path);
  } catch (error) {
    // The name may be that of a field that holds a dot and has no value yet.
    try {
      return setAt(writablePath(name, now.valid, true));
    } catch {
      throw error;
    }
  }
}

/** Returns these settings to their defaults. */
export function resetNamed(now: Resolved, names: Name[], rules: Rules): Resolved {
  // Over the defaults, to find a field that was removed from them.
  const all = { ...rules.defaults, ...now.full };
  const patch = names
    .map((name) => writablePath(name, all))
    .filter((path) => isPlainObject(partAt(all, path.slice(0, -1))))
    .reduce(addReset, {});
  return applyPatch(now, patch, rules);
}

/** Stores what `updater` changes in a copy of the settings. */
export function update(now: Resolved, updater: (current: Fields) => unknown, rules: Rules): Edited {
  const next = updater(copyOf(now.value));
  // An async updater is refused below. Its own failure must not go unhandled as well.
  Promise.resolve(next).catch(ignore);
  checkOption(isPlainObject(next), "The updater's result", 'an object, not a promise');
  // The comparison recurses, so the limits come first.
  measureJson(next, rules.key, { isAllowed: true, advice: '' });
  const patch = difference(now.value, { ...now.value, ...next }, rules.defaults);
  return applyEdit(now, copyOfInput(patch, rules.key), rules);
}

/** What to log about the items whose hidden parts an `update` has dropped. It quotes no value. */
export function describeDropped(items: Path[]): string {
  const names = items.slice(0, MOST_NAMED).map((path) => quote(path.join('.')));
  if (items.length > MOST_NAMED) names.push(`${items.length - MOST_NAMED} more`);
  return `lost the invalid or unknown parts of ${names.join(', ')} in an update. An item keeps them only if it is unchanged or has the same id.`;
}

function copyOf<T>(tree: T): T {
  return mapLeaves(tree, (leaf) => {
    if (leaf instanceof Date) return new Date(leaf);
    if (leaf instanceof Set) return new Set(leaf);
    if (leaf instanceof Map) return new Map(leaf);
    return leaf;
  }) as T;
}

/** `patch`, which only resets, with one more field to reset. */
function addReset(patch: Fields, [name = '', ...rest]: Path): Fields {
  if (rest.length === 0) return { ...patch, [name]: undefined };
  const isAlreadyReset = hasField(patch, name) && patch[name] === undefined;
  if (isAlreadyReset) return patch;
  return { ...patch, [name]: addReset(fieldsOf(childOf(patch, name)), rest) };
}
