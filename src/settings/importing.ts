// Which of the values from another store can be taken into settings.

import { cloneJson, type Fields, isPlainObject } from '../base/json.js';
import { isJson } from '../base/measure.js';
import {
  childOf,
  isContainer,
  mapFields,
  merge,
  type Path,
  REPLACE,
  unmarked,
} from './stored-values.js';
import { compact, dropInvalid, type Rules } from './validation.js';

/** How deep to look for the very field that cannot be stored. A cycle has no end. */
const DEEPEST_SEARCH = 4;

/** `fields` without the parts that JSON cannot hold, such as a Date. It adds those to `skipped`. */
export function storable(fields: Fields, skipped: Path[], path: Path = []): Fields {
  const parts = mapFields(fields, (part, name) => {
    if (isJson({ part })) return part;
    const inner = [...path, name];
    if (isContainer(part) && path.length < DEEPEST_SEARCH) {
      const rest = storable(part, skipped, inner);
      return Array.isArray(part) ? Object.values(rest) : rest;
    }
    return void skipped.push(inner);
  });
  return compact(parts);
}

/** What of `old` is valid beneath the stored values and known to the schema, and what is not. */
export function importable(
  old: Fields,
  stored: Fields,
  { defaults, check, resolve, isStable }: Rules,
): { taken: Fields; skipped: Path[] } {
  const own = compact(validStored(stored, resolve(stored).valid));
  const checkBeneath: Rules['check'] = (input) => check(unmarked(merge(compact(input), own)));
  const { valid, value } = dropInvalid(unmarked(merge(defaults, old)), defaults, checkBeneath);
  // A schema that transforms may make use of a field that its output lacks.
  const isExact = isStable(value);
  const isUnused = (path: Path): boolean => {
    const result = isExact ? undefined : checkBeneath(withoutParts(valid, [path]));
    return !result || (!result.issues && textOf(result.value) === textOf(value));
  };

  const skipped: Path[] = [];
  const search = (path: Path, given: Fields, kept: unknown, shown: unknown): void => {
    let position = 0;
    for (const [name, part] of Object.entries(given)) {
      const inner = [...path, name];
      const keptPart = childOf(kept, name);
      if (!isKept(part, keptPart)) {
        skipped.push(inner);
        continue;
      }
      const shownPart = childOf(shown, Array.isArray(given) ? `${position++}` : name);
      // An array that the user has set since says nothing of the old one's items.
      const isOverridden = Array.isArray(part) && inner.reduce(childOf, own) !== undefined;
      if (isPlainObject(shown) && shownPart === undefined && isUnused(inner)) skipped.push(inner);
      else if (isContainer(part)) search(inner, part, keptPart, !isOverridden && shownPart);
    }
  };
  search([], unmarked(old), valid, value);
  return { taken: withoutParts(old, skipped), skipped };
}

/** Whether `part` has passed, wholly or with some of its own parts left out. */
function isKept(part: unknown, kept: unknown): boolean {
  if (isPlainObject(part)) return isPlainObject(kept);
  if (!Array.isArray(part)) return Object.is(part, kept);
  return (
    Array.isArray(kept) &&
    kept.length === part.length &&
    kept.every((item, index) => item === undefined || isContainer(item) || item === part[index])
  );
}

function validStored(stored: Fields, valid: unknown): Fields {
  return mapFields(stored, (field, name) => {
    const kept = name === REPLACE ? field : childOf(valid, name);
    return isPlainObject(field) && isPlainObject(kept) ? validStored(field, kept) : kept;
  });
}

/** Items are removed last, so that every path counts them alike. */
function withoutParts(values: Fields, paths: Path[]): Fields {
  const copy = cloneJson(values);
  for (const path of paths) {
    const parent = path.slice(0, -1).reduce(childOf, copy);
    if (isContainer(parent)) delete parent[path[path.length - 1] as string];
  }
  return compact(copy);
}

/** A schema's output as text to compare, whatever it holds. */
function textOf(value: unknown): string {
  return JSON.stringify(value, (_name, part: unknown) => {
    if (part instanceof Map || part instanceof Set) return [...part];
    return typeof part === 'bigint' ? `${part}` : part;
  });
}
