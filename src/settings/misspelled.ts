// Stored names that the app does not have, and that are plainly meant as one that it has.

import { getOwn, isPlainObject } from '../base/json.js';
import { pathOf } from './names.js';
import type { Resolved, Rules } from './rules.js';
import { childOf, type Path, partAt } from './trees.js';

/** A stored field, and the names that should stand in place of its own. */
export interface Misspelled {
  path: Path;
  meant: Path;
}

/** The fields whose name has the wrong case, or is a dot path. */
export function misspelledNames({ values, value }: Resolved, { defaults }: Rules): Misspelled[] {
  return search(values, value, defaults, []);
}

function search(stored: unknown, shown: unknown, defaults: unknown, parent: Path): Misspelled[] {
  if (!isPlainObject(stored) || !isPlainObject(defaults)) return [];
  const known = new Map(Object.keys(defaults).map((name) => [name.toLowerCase(), name]));
  if (known.size === 0) return [];
  return Object.keys(stored).flatMap((name): Misspelled[] => {
    const path = [...parent, name];
    const fallback = getOwn(defaults, name);
    if (fallback !== undefined) return search(stored[name], childOf(shown, name), fallback, path);
    // In a map of keys, "g" and "G" are two names.
    const otherCase = name.length > 1 ? known.get(name.toLowerCase()) : undefined;
    if (otherCase !== undefined) return [{ path, meant: [otherCase] }];

    const meant = pathOf(name, defaults);
    if (meant.length < 2 || !isPlainObject(partAt(defaults, meant.slice(0, -1)))) return [];
    // With no default to show it, only the schema can tell that the app has no name with this dot.
    const isForeign = partAt(defaults, meant) !== undefined || childOf(shown, name) === undefined;
    return isForeign ? [{ path, meant }] : [];
  });
}
