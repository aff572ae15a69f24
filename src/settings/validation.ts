import type { StandardSchemaV1 } from '@standard-schema/spec';
import { checkOption, messageOf } from '../base/errors.js';
import { cloneJson, type Fields, jsonEqual } from '../base/json.js';
import { describeIssues, issuePath, validate } from '../codecs/schema.js';
import { chosenPart, merge, unmarked, without } from './choices.js';

/** The settings that some choices give, or what is wrong with them. */
export type Check = (choices: Fields) => StandardSchemaV1.Result<Fields>;

/** An app's defaults and schema. */
export interface Rules {
  defaults: Fields;
  check: Check;
  /** Whether the schema leaves these settings as they are, so that they can be stored as choices. */
  isStable(value: Fields): boolean;
}

/** The valid part of some choices, the settings it gives, and what was wrong with the rest. */
export interface Sifted {
  valid: Fields;
  value: Fields;
  problem?: string | undefined;
}

/** Throws `INVALID_OPTION` unless the defaults are valid. With no schema, everything is. */
export function rulesOf(given: Fields, schema: StandardSchemaV1 | undefined): Rules {
  const run = (value: Fields): StandardSchemaV1.Result<Fields> =>
    schema ? (validate(schema, value) as StandardSchemaV1.Result<Fields>) : { value };
  const first = run(cloneJson(given));
  checkOption(
    !first.issues,
    'defaults',
    `valid for the schema (${describeIssues(first.issues ?? [])})`,
  );

  const tryRun: Check = (value) => {
    try {
      return run(value);
    } catch (error) {
      // The schema ran on the defaults, so it is some choice that makes one of its checks throw.
      return { issues: [{ message: messageOf(error) }] };
    }
  };
  const isStable = (value: Fields): boolean => {
    const again = tryRun(cloneJson(value));
    return !again.issues && jsonEqual(again.value, value);
  };
  // The output also holds the schema's own defaults, which choices must merge with like any others.
  const defaults = cloneJson(isStable(first.value) ? first.value : given);
  return { defaults, isStable, check: (choices) => tryRun(unmarked(merge(defaults, choices))) };
}

/** Sets invalid choices aside and spares the rest. */
export function sift(choices: Fields, check: Check): Sifted {
  let valid = choices;
  let problem: string | undefined;
  for (;;) {
    const result = check(valid);
    if (!result.issues) return { valid, value: result.value, problem };
    problem ??= describeIssues(result.issues);
    // A schema that has come to refuse the very defaults leaves nothing to fall back on.
    checkOption(Object.keys(valid).length > 0, 'defaults', `valid for the schema (${problem})`);
    const paths = result.issues
      .map((issue) => chosenPart(valid, issuePath(issue)))
      .filter((path) => path.length > 0);
    valid = paths.length > 0 ? without(valid, paths) : keepWhatPasses(valid, check);
  }
}

/** For a complaint that names no chosen field, as a rule across fields or an unknown name does. */
function keepWhatPasses(choices: Fields, check: Check): Fields {
  // First the least loss: fields that are valid only together survive if one other is at fault.
  for (const name of Object.keys(choices)) {
    const rest = without(choices, [[name]]);
    if (!check(rest).issues) return rest;
  }
  let kept: Fields = {};
  for (const [name, value] of Object.entries(choices)) {
    const more = { ...kept, [name]: value };
    if (!check(more).issues) kept = more;
  }
  return kept;
}
