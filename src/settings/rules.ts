// What an app's defaults and schema make of the stored values.

import type { StandardSchemaV1 } from '@standard-schema/spec';
import { messageOf } from '../base/errors.js';
import { cloneJson, type Fields, isPlainObject } from '../base/json.js';
import { issuePath, validate } from '../codecs/schema.js';
import { type Check, checkDefaults, dropInvalid } from './salvage.js';
import { overDefaults } from './stored-values.js';
import {
  type Assignment,
  assign,
  changedLeaves,
  childOf,
  compact,
  isContainer,
  isSame,
  mapParts,
  type Path,
  partAt,
  share,
} from './trees.js';

/** An app's defaults and schema. */
export interface Rules {
  /** The settings' key, for errors. */
  readonly key: string;
  /** The app's defaults. */
  readonly given: Fields;
  /** The app's defaults and the schema's own, as the schema takes them. */
  readonly defaults: Fields;
  readonly check: Check;
  /** Without one, everything is valid and shows as it is stored. */
  readonly hasSchema: boolean;
  /** Set if the defaults are the schema. It says what a setting must be, as in "a number". */
  readonly kindAt?: (path: Path) => string | undefined;
}

/** Some stored values, and each step from them to what the app sees. */
export interface Resolved {
  readonly values: Fields;
  /** The values over the defaults. */
  readonly full: Fields;
  /** The same with each invalid part replaced by its default, or by `undefined`, in arrays too. */
  readonly valid: Fields;
  /** The same without those gaps: what the schema is given. */
  readonly input: Fields;
  /** The schema's output: what the app sees. */
  readonly value: Fields;
  /** What was wrong with the invalid parts. */
  readonly problem: string | undefined;
}

/** A schema is given a frozen container, and no copy, from this many parts on. */
const TOO_MANY_TO_COPY = 100;

/** A schema that refers to itself can have defaults inside defaults without end. */
const DEEPEST_DEFAULT = 6;

/** Throws `INVALID_OPTION` unless the defaults are valid. */
export function rulesOf(
  appDefaults: Fields,
  schema: StandardSchemaV1 | undefined,
  key: string,
): Rules {
  const given = share(compact(appDefaults));
  if (!schema)
    return { key, given, defaults: given, check: (value) => ({ value }), hasSchema: false };
  const first = validate(schema, cloneJson(given));
  checkDefaults(!first.issues, first.issues ?? []);
  const check: Check = (input) => {
    try {
      return validate(schema, input) as StandardSchemaV1.Result<Fields>;
    } catch (error) {
      // The schema ran on the defaults, so it is a stored value that makes one of its checks throw.
      return { issues: [{ message: messageOf(error) }] };
    }
  };
  const output = withInnerDefaults(given, first.value as Fields, check);
  const defaults = share(compact(defaultsOf(given, output, check)));
  return { key, given, defaults, check, hasSchema: true };
}

/** Runs the schema on a tree. A schema may write to its input, and fail where that is frozen. */
export function checkTree(input: Fields, { check, hasSchema }: Rules): ReturnType<Check> {
  const result = check(hasSchema ? mapParts(input, thawed) : input);
  if (!result.issues) return result;
  // It may have failed only by writing to a large container, which was not copied.
  return check(cloneJson(input));
}

/** A copy that can be written to, except in its large containers. */
function thawed(part: unknown): unknown {
  if (!isContainer(part)) return part;
  const size = Array.isArray(part) ? part.length : Object.keys(part).length;
  return size < TOO_MANY_TO_COPY ? mapParts(part, thawed) : part;
}

/** What the app sees of `values`. It shares all that it can with `last`. */
export function resolve(values: Fields, rules: Rules, last?: Resolved): Resolved {
  const full = overDefaults(values, rules.defaults, last?.values, last?.full);
  if (last && isSame(full, last.input)) return allValid(values, full, last.value, last);
  const result = checkTree(full, rules);
  if (!result.issues) return allValid(values, full, result.value, last);
  const { valid, value, problem } = dropInvalid(full, rules.defaults, rules.check);
  const input = share(compact(valid), full);
  return { values, full, valid, input, value: share(value, last?.value), problem };
}

/** What {@link resolve} returns where the schema has made `output` of all of `full`. */
export function allValid(values: Fields, full: Fields, output: Fields, last?: Resolved): Resolved {
  const value = share(output, last?.value);
  return { values, full, valid: full, input: full, value, problem: undefined };
}

/**
 * Zod 4 returns a `default: {}` as it is, without the defaults inside it. Given that object back, it
 * fills them in.
 */
function withInnerDefaults(input: Fields, output: Fields, check: Check, depth = 0): Fields {
  const empties = changedLeaves(output, input).filter((path) => isSame(partAt(output, path), {}));
  if (empties.length === 0 || depth >= DEEPEST_DEFAULT) return output;
  const seeds = empties.map((path): Assignment => [path, {}]);
  const seeded = assign(input, seeds);
  const result = check(cloneJson(seeded));
  if (result.issues) return output;
  return withInnerDefaults(seeded, result.value, check, depth + 1);
}

/**
 * Stored values must merge with the schema's own defaults, and those show only in its output. A part
 * of that output serves as a default if the schema, given it back, leaves it as it is.
 */
function defaultsOf(given: Fields, output: Fields, check: Check): Fields {
  const faultsIn = (input: Fields, path: Path): Path[] => {
    const result = check(compact(input));
    if (result.issues) return result.issues.map(issuePath);
    return changedLeaves(partAt(output, path), partAt(result.value, path), path);
  };
  if (faultsIn(output, []).length === 0) return output;

  // One setting at a time, each field at fault goes back to the app's default until the rest holds.
  const defaultOf = (part: unknown, name: string): unknown => {
    let input = assign(given, [[[name], part]]);
    for (;;) {
      const faults = faultsIn(input, [name]);
      if (faults.length === 0) return childOf(input, name);
      const culprits = faults.map((path) => takenField(path, input, given));
      if (culprits.some((path) => path.length < 2)) return childOf(given, name);
      const retreats = culprits.map((path): Assignment => [path, partAt(given, path)]);
      input = assign(input, retreats);
    }
  };
  return { ...given, ...compact(mapParts(output, defaultOf)) };
}

/** The deepest field along `path` in which `input` differs from `given`. An array is one field. */
function takenField(path: Path, input: unknown, given: unknown): Path {
  const [name, ...rest] = path;
  if (name === undefined || !isPlainObject(input)) return [];
  const [inner, innerGiven] = [childOf(input, name), childOf(given, name)];
  return isSame(inner, innerGiven) ? [] : [name, ...takenField(rest, inner, innerGiven)];
}
