// What `set`, `update` and `reset` do to the settings.

import { CacheError, checkOption, quote } from '../base/errors.js';
import { type Fields, isPlainObject } from '../base/json.js';
import { ignore } from '../base/logger.js';
import { measureJson } from '../base/measure.js';
import { misspelledNames } from './misspelled.js';
import { checkLeadsThroughObjects, type Name, writablePath } from './names.js';
import { applyEdit, applyPatch, type Edited } from './patches.js';
import type { Resolved, Rules } from './rules.js';
import { difference, REPLACE, replacing } from './stored-values.js';
import {
  childOf,
  fieldsOf,
  hasField,
  isSame,
  mapLeaves,
  type Path,
  partAt,
  treeWith,
  without,
} from './trees.js';
import { namedIn } from './typos.js';

/** How many items a message names. */
const MOST_NAMED = 5;

/** The settings after a change, and the paths that it has set or reset, even to what they were. */
export interface Changed extends Resolved {
  readonly named: readonly Path[];
}

/** A copy that the app cannot change any more. Throws for a cycle, and for a value past the limits. */
export function copyOfInput<T>(value: T, key: string): T {
  measureJson(value, key, { isAllowed: true, advice: '' });
  return copyOf(value);
}

/** Sets several settings. */
export function setPatch(now: Resolved, patch: Fields, rules: Rules): Changed {
  refuseMark(patch, undefined, rules.key);
  return { ...applyPatch(now, patch, rules), named: namedIn(patch) };
}

/** Replaces one setting. */
export function setNamed(now: Resolved, name: Name, value: unknown, rules: Rules): Changed {
  const setAt = (path: Path): Changed => {
    refuseMark(treeWith(path, value), undefined, rules.key);
    return { ...applyPatch(now, treeWith(path, replacing(value)), rules), named: [path] };
  };
  const valid = without(now.valid, mistakenFor(name, now, rules));
  const path = writablePath(name, valid);
  checkLeadsThroughObjects(name, valid, rules.defaults);
  try {
    return setAt(path);
  } catch (error) {
    // The name may be that of a field that holds a dot and has no value yet.
    try {
      return setAt(writablePath(name, valid, true));
    } catch {
      throw error;
    }
  }
}

/** Returns these settings to their defaults. */
export function resetNamed(now: Resolved, names: Name[], rules: Rules): Changed {
  const mistaken = names.flatMap((name) => mistakenFor(name, now, rules));
  // Over the defaults, to find a field that was removed from them.
  const all = without({ ...rules.defaults, ...now.full }, mistaken);
  const named = [...names.map((name) => writablePath(name, all)), ...mistaken];
  const patch = named
    .filter((path) => isPlainObject(partAt(all, path.slice(0, -1))))
    .reduce(addReset, {});
  return { ...applyPatch(now, patch, rules), named };
}

/** The stored fields that a person has named with this dot path, or with its end. */
function mistakenFor(name: Name, now: Resolved, rules: Rules): Path[] {
  if (typeof name !== 'string' || !name.includes('.')) return [];
  return misspelledNames(now, rules)
    .filter(({ path, meant }) => meant.length > 1 && path.join('.') === name)
    .map(({ path }) => path);
}

/** Throws for a new field that would be taken for the mark. In an array nothing is. */
function refuseMark(given: unknown, old: unknown, key: string, path: Path = []): void {
  if (!isPlainObject(given)) return;
  for (const name of Object.keys(given)) {
    const [field, before] = [given[name], childOf(old, name)];
    if (name === REPLACE && field !== undefined && !isSame(field, before)) {
      const message = `No setting can be named ${REPLACE}, so ${quote([...path, name].join('.'))} was not saved. Give the field another name.`;
      throw new CacheError('ENCODE_FAILED', message, { key });
    }
    if (isPlainObject(field)) refuseMark(field, before, key, [...path, name]);
  }
}

/** Stores what `updater` changes in a copy of the settings. */
export function update(
  now: Resolved,
  updater: (current: Fields) => unknown,
  rules: Rules,
): Edited & Pick<Changed, 'named'> {
  const next = updater(copyOf(now.value));
  // An async updater is refused below. Its own failure must not go unhandled as well.
  Promise.resolve(next).catch(ignore);
  checkOption(isPlainObject(next), "The updater's result", 'an object, not a promise');
  // The comparison recurses, so the limits come first.
  measureJson(next, rules.key, { isAllowed: true, advice: '' });
  const patch = difference(now.value, { ...now.value, ...next }, rules.defaults);
  const copy = copyOfInput(patch, rules.key);
  for (const name of Object.keys(copy)) {
    refuseMark({ [name]: childOf(next, name) }, now.value, rules.key);
  }
  return { ...applyEdit(now, copy, rules), named: namedIn(copy) };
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
