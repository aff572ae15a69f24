// Which of the values from another store can be taken into settings.

import type { CacheEntry } from '../backends/backend.js';
import { RESERVED_NAMES } from '../backends/json-file/format/file-format.js';
import { settingsType } from '../backends/settings-type.js';
import { type Fields, getOwn, isPlainObject, type JsonValue } from '../base/json.js';
import { isJson } from '../base/measure.js';
import type { SettingsEntry } from './entry.js';
import { homeOf } from './home.js';
import type { ChangedName } from './import-record.js';
import { pathOf } from './names.js';
import { type Resolved, type Rules, resolve } from './rules.js';
import { type Check, dropInvalid } from './salvage.js';
import {
  isMarked,
  isMerging,
  marked,
  overDefaults,
  REPLACE,
  replacing,
  unmarked,
  withDatesAsText,
} from './stored-values.js';
import {
  type Assignment,
  assign,
  childOf,
  compact,
  fieldsOf,
  isContainer,
  isSame,
  mapParts,
  type Path,
  partAt,
  share,
  textOf,
  without,
} from './trees.js';
import { type Content, versionOf } from './versions.js';

/** How deep to look for the very field that cannot be stored. A cycle has no end. */
const DEEPEST_SEARCH = 4;

/** Values to import, as stored values of this release, and the parts that JSON could not hold. */
export interface Import extends Content {
  skipped: Path[];
}

/**
 * Migrates values of some version. A top-level object that `isWhole` is as the user had it, so a field
 * that they removed does not come back from the defaults. The `changed` settings are left out.
 */
export function readImport(
  { rules, versions, view }: SettingsEntry,
  given: object,
  version: number,
  isWhole?: (value: unknown) => boolean,
  changed: ChangedName[] = [],
): Import {
  const skipped: Path[] = [];
  const reserved = homeOf(view.core).isPlain ? RESERVED_NAMES : [];
  const allowed = mapParts(given as Fields, (part, name) => {
    if (!reserved.includes(name)) return part;
    skipped.push([name]);
    return undefined;
  });
  const payload = mapParts(jsonParts(allowed, rules, skipped), (part, name) =>
    isWhole?.(childOf(given, name)) ? replacing(part) : part,
  );
  const content = versions.read(leavingOut(payload, version, changed, { rules, versions }));
  const values = mapParts(content.values, (part, name) =>
    isWhole && isMarked(part) ? withNeededMarks(unmarked(part as Fields), name, rules) : part,
  );
  return { ...content, values, skipped };
}

/** Takes each setting out in the version that had this name for it, before a migration renames it. */
function leavingOut(
  given: Fields,
  givenVersion: number,
  changed: ChangedName[],
  { rules, versions }: Pick<SettingsEntry, 'rules' | 'versions'>,
): Pick<CacheEntry, 'typeId' | 'payload'> {
  if (changed.some(({ path }) => path.length === 0))
    return { typeId: versions.typeId, payload: {} };
  let values = given;
  let reached = givenVersion;
  for (const { version, path } of [...changed].sort((a, b) => a.version - b.version)) {
    const next = Math.min(version, versionOf(versions.typeId));
    values = versions.migrate(values, reached, next);
    reached = Math.max(reached, next);
    // A name that was given with dots may be that of a field which holds them.
    for (const place of [path, pathOf(path.join('.'), values)]) {
      if (partAt(values, place) === undefined) continue;
      values = assign(values, [[place, standIn(values, place, rules)]]);
    }
  }
  return { typeId: settingsType(reached), payload: values as JsonValue };
}

/** Stores `$replace` only if it changes the result, and the schema still passes. */
function withNeededMarks(part: Fields, name: string, { defaults, check }: Rules): unknown {
  const whole = marked(part, getOwn(defaults, name));
  const outcomeOf = (stored: unknown): ReturnType<Check> =>
    check(compact(overDefaults({ [name]: stored }, defaults)));
  const asWhole = outcomeOf(whole);
  const asMerged = outcomeOf(part);
  const wholeFaults = asWhole.issues?.length ?? 0;
  const mergedFaults = asMerged.issues?.length ?? 0;
  if (wholeFaults > mergedFaults) return part;
  if (mergedFaults === 0 && isSame(asWhole, asMerged)) return part;
  return whole;
}

/** `fields` without the parts that cannot be stored, such as a Map. It adds those to `skipped`. */
function jsonParts(fields: Fields, rules: Rules, skipped: Path[], path: Path = []): Fields {
  const parts = mapParts(fields, (given, name) => {
    const part = rules.hasSchema && given instanceof Date ? withDatesAsText(given) : given;
    if (isJson({ part })) return part;
    const inner = [...path, name];
    if (isContainer(part) && path.length < DEEPEST_SEARCH) {
      return jsonParts(part, rules, skipped, inner);
    }
    skipped.push(inner);
    return undefined;
  });
  return compact(parts);
}

/**
 * The settings with those of an import beneath them that are valid there and known to the schema,
 * and the parts that are left out.
 */
export function importBeneath(
  { values: old, skipped: unstorable }: Import,
  now: Resolved,
  rules: Rules,
): { resolved: Resolved; skipped: string[] } {
  const skipped = refusedParts(old, now, rules);
  const replacements = skipped.map((path): Assignment => [path, standIn(old, path, rules)]);
  const values = beneath(compact(assign(old, replacements)), now.values);
  return {
    resolved: resolve(share(values, now.values), rules, now),
    skipped: [...unstorable, ...skipped].map((path) => path.join('.')),
  };
}

/** The parts of `old` that are invalid beneath the present settings, or unknown to the schema. */
function refusedParts(old: Fields, now: Resolved, { defaults, check }: Rules): Path[] {
  const own = compact(validStored(now.values, now.valid));
  const checkBeneath: Check = (input) => check(compact(overDefaults(own, input)));
  const { valid, value } = dropInvalid(overDefaults(old, defaults), defaults, checkBeneath);
  const again = check(compact(value));
  const transforms = again.issues !== undefined || !isSame(again.value, value);

  // A schema that transforms may make use of a field that its output lacks.
  const isUsed = (path: Path): boolean => {
    if (!transforms) return false;
    const result = checkBeneath(without(valid, [path]));
    if (result.issues) return true;
    return textOf(result.value) !== textOf(value);
  };
  return refusedIn({ path: [], given: unmarked(old), kept: valid, shown: value }, own, isUsed);
}

/** A container of an import: as it was given, what of it is valid, and what the app would see. */
interface Judged {
  path: Path;
  given: Fields;
  kept: unknown;
  shown: unknown;
}

function refusedIn(
  { path, given, kept, shown }: Judged,
  own: Fields,
  isUsed: (path: Path) => boolean,
): Path[] {
  let keptCount = 0;
  return Object.entries(given).flatMap(([name, part]) => {
    const inner = [...path, name];
    const keptPart = childOf(kept, name);
    if (!isKept(part, keptPart)) return [inner];

    // The schema counts only the valid items.
    const shownPart = childOf(shown, Array.isArray(given) ? `${keptCount}` : name);
    keptCount++;
    const isStripped = isPlainObject(shown) && shownPart === undefined;
    if (isStripped && !isUsed(inner)) return [inner];
    if (!isContainer(part)) return [];

    // An array that the user has set since says nothing of the old one's items.
    const isOverridden = Array.isArray(part) && partAt(own, inner) !== undefined;
    const innerShown = isOverridden ? undefined : shownPart;
    return refusedIn({ path: inner, given: part, kept: keptPart, shown: innerShown }, own, isUsed);
  });
}

/** Inside a marked object no default shows, so there it has to take the place of a refused field. */
function standIn(old: Fields, path: Path, { defaults }: Rules): unknown {
  const isInsideMarked = path.some((_, depth) => isMarked(partAt(old, path.slice(0, depth))));
  if (!isInsideMarked) return undefined;
  // Unlike `partAt`, this enters no array: an item has no default.
  return path.reduce((part: unknown, name) => getOwn(fieldsOf(part), name), defaults);
}

/** Whether `part` has passed, wholly or with some of its own parts left out. */
function isKept(part: unknown, kept: unknown): boolean {
  if (isPlainObject(part)) return isPlainObject(kept);
  if (!Array.isArray(part)) return Object.is(part, kept);
  if (!Array.isArray(kept) || kept.length !== part.length) return false;
  return kept.every(
    (item, index) => item === undefined || isContainer(item) || item === part[index],
  );
}

function validStored(stored: Fields, valid: unknown): Fields {
  return mapParts(stored, (field, name) => {
    const kept = name === REPLACE ? field : childOf(valid, name);
    return isPlainObject(field) && isPlainObject(kept) ? validStored(field, kept) : kept;
  });
}

/** The settings with all values of an import beneath them, valid or not. A newer version stays. */
export function keepBeneath(
  old: Import,
  now: Resolved & Content,
  rules: Rules,
): Resolved & Content {
  const values = share(beneath(old.values, now.values), now.values);
  const typeId = versionOf(old.typeId) > versionOf(now.typeId) ? old.typeId : now.typeId;
  return { ...resolve(values, rules, now), typeId };
}

/** Two sets of stored values as one. The marks of both stay. */
function beneath(old: Fields, own: Fields): Fields {
  const merged = mapParts(own, (field, name) => {
    const under = getOwn(old, name);
    return isMerging(field) && isPlainObject(under) ? beneath(under, field) : field;
  });
  return { ...old, ...merged };
}
