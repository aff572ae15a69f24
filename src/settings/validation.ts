import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Fields } from '../base/json.js';
import { describeIssues, issuePath, validate } from '../codecs/schema.js';
import { merge, without } from './choices.js';

/** The settings that some choices give, or what is wrong with them. */
export type Check = (choices: Fields) => StandardSchemaV1.Result<Fields>;

/** The valid part of some choices, the settings it gives, and what was wrong with the rest. */
export interface Sifted {
  valid: Fields;
  value: Fields;
  problem?: string | undefined;
}

/** Checks choices over the defaults. With no schema, all are valid. */
export function checker(defaults: Fields, schema: StandardSchemaV1 | undefined): Check {
  return (choices) => {
    const value = merge(defaults, choices);
    return schema ? (validate(schema, value) as StandardSchemaV1.Result<Fields>) : { value };
  };
}

/** Sets invalid choices aside and spares the rest. The defaults alone must be valid. */
export function sift(choices: Fields, check: Check): Sifted {
  let valid = choices;
  let problem: string | undefined;
  for (;;) {
    const result = check(valid);
    if (!result.issues) return { valid, value: result.value, problem };
    problem ??= describeIssues(result.issues);
    const fewer = result.issues.map((issue) => without(valid, issuePath(issue))).find(Boolean);
    valid = fewer ?? keepWhatPasses(valid, check);
  }
}

/** For a complaint that names no chosen field, as a rule across fields or an unknown name does. */
function keepWhatPasses(choices: Fields, check: Check): Fields {
  // First the least loss: fields that are valid only together survive if one other is at fault.
  for (const name of Object.keys(choices)) {
    const rest = without(choices, [name]) as Fields;
    if (!check(rest).issues) return rest;
  }
  let kept: Fields = {};
  for (const [name, value] of Object.entries(choices)) {
    const more = { ...kept, [name]: value };
    if (!check(more).issues) kept = more;
  }
  return kept;
}
