// A default that a schema makes anew at each run, such as a random id or the present time, has to be
// stored to stay the same. Any other default is not stored.

import { CLOCK_SKEW_MS } from '../backends/entry.js';
import { isJson } from '../base/measure.js';
import { checkTree, type Resolved, type Rules, resolve } from './rules.js';
import { isMerging, withDatesAsText } from './stored-values.js';
import {
  assign,
  changedLeaves,
  childOf,
  isContainer,
  isSame,
  namesIn,
  type Path,
  partAt,
  textOf,
} from './trees.js';

/** A leaf that the schema has filled in: where it shows, and where its default would be stored. */
interface Filled {
  path: Path;
  home: Path;
}

/** A generated default, where it would be stored, and where it would then show. */
interface Candidate {
  home: Path;
  shownAt: Path;
  value: unknown;
}

/** The parts at one path in two of the trees of `Resolved`. */
type Parts = Partial<Record<'valid' | 'value', unknown>>;

/**
 * `now` with the generated defaults stored that it shows and `last` did not, if the schema reads them
 * back. `made` lets a change that runs again give its items the same ones.
 */
export function keepGenerated<T extends Resolved>(
  now: T,
  rules: Rules,
  last: Parts = {},
  made = new Map<string, unknown>(),
): T {
  let candidates = generatedIn(now, rules, last)
    .map((filled) => candidateFor(filled, now, made))
    // An invalid value in its place stays.
    .filter(({ home, value }) => isJson(value) && partAt(now.full, home) === undefined);
  while (candidates.length > 0) {
    const assignments = candidates.map(({ home, value }) => [home, value] as const);
    const next = resolve(assign(now.values, assignments), rules, now);
    const readBack = candidates.filter(
      ({ shownAt, value }) => textOf(partAt(next.value, shownAt)) === textOf(value),
    );
    if (readBack.length === candidates.length) return { ...now, ...next };
    candidates = readBack;
  }
  return now;
}

/** Takes the value from `made` if the same object was given one before, and else adds it there. */
function candidateFor(
  { path, home }: Filled,
  now: Resolved,
  made: Map<string, unknown>,
): Candidate {
  const shownAt = path.slice(0, home.length);
  const owner = partAt(now.valid, home.slice(0, -1));
  const id = textOf([home, owner]);
  const value = made.get(id) ?? withDatesAsText(partAt(now.value, shownAt));
  made.set(id, value);
  return { home, shownAt, value };
}

/** The generated defaults in use that lie outside any stored value, or could not be stored. */
export function unkeptDefaults(now: Resolved, rules: Rules): Path[] {
  const unset = resolve({}, { ...rules, defaults: rules.given });
  const inUse = generatedIn(unset, rules, {}).filter(({ path }) => !isOverridden(now.values, path));
  const remaining = generatedIn(now, rules, unset);
  const paths = [...inUse, ...remaining].map(({ path }) => path);
  if (paths.length > 0 || !rules.hasSchema) return paths;
  // A schema that sorts or reshapes a list hides which item it has filled in.
  const again = checkTree(now.input, rules);
  return again.issues ? [] : changedLeaves(now.value, again.value);
}

function generatedIn(now: Resolved, rules: Rules, last: Parts): Filled[] {
  if (!rules.hasSchema) return [];
  const filled = filledIn(now, last, { path: [], home: [] });
  if (filled.length === 0) return [];
  const again = checkTree(now.input, rules);
  if (again.issues) return [];
  return filled.filter(({ path }) => {
    const value = partAt(now.value, path);
    // Two runs can fall in one millisecond.
    return isPresentTime(value) || !isSame(value, partAt(again.value, path));
  });
}

/** The leaves that the schema has filled in, wherever its input or its output is not as in `last`. */
function filledIn(now: Parts, last: Parts, at: Filled): Filled[] {
  const { valid, value } = now;
  if (value === undefined) return [];
  if (!isContainer(value)) return valid === undefined ? [at] : [];
  if (valid !== undefined && !isContainer(valid)) return [];
  // The schema counts only the valid items, so one may be stored at another index than it shows at.
  const storedIndexes = Array.isArray(valid) ? namesIn(valid) : undefined;
  const filled: Filled[] = [];
  for (const shownName of Object.keys(value)) {
    const storedName = storedIndexes ? storedIndexes[+shownName] : shownName;
    if (storedName === undefined) continue;
    const isGivenLeaf = valid?.[storedName] !== undefined && !isContainer(value[shownName]);
    if (isGivenLeaf) continue;
    const inner = { valid: childOf(valid, storedName), value: childOf(value, shownName) };
    const old = { valid: childOf(last.valid, storedName), value: childOf(last.value, shownName) };
    if (inner.value === old.value && inner.valid === old.valid) continue;
    const path = [...at.path, shownName];
    // A container that the schema has made is the home of all that is in it.
    const home = valid ? [...at.home, storedName] : at.home;
    for (const leaf of filledIn(inner, old, { path, home })) filled.push(leaf);
  }
  return filled;
}

function isOverridden(values: unknown, [name, ...rest]: Path): boolean {
  if (name === undefined || !isMerging(values)) return values !== undefined;
  return isOverridden(values[name], rest);
}

function isPresentTime(value: unknown): boolean {
  const mayBeTime = value instanceof Date || typeof value === 'string' || typeof value === 'number';
  if (!mayBeTime) return false;
  // A number may count seconds.
  const times = [+new Date(value), +value * 1000];
  return times.some((time) => Math.abs(time - Date.now()) < CLOCK_SKEW_MS);
}
