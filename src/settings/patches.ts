// How a patch becomes new settings. The schema first judges it on what is valid alone, which says what
// the app is to see. It is then written beside the hidden parts, which must not change that.

import { CacheError, quote } from '../base/errors.js';
import { type Fields, getOwn, isPlainObject } from '../base/json.js';
import { describeIssues, issuePath } from '../codecs/schema.js';
import { withHiddenParts } from './hidden-parts.js';
import { allValid, checkTree, type Resolved, type Rules, resolve } from './rules.js';
import { difference, marked, overDefaults, replacing, unmarked, write } from './stored-values.js';
import {
  type Assignment,
  assign,
  changedLeaves,
  hasField,
  isSame,
  mapParts,
  type Path,
  partAt,
  without,
} from './trees.js';

const KIND_ADVICE =
  "A value must be of its default's kind. To allow others, give the settings a schema.";
const DATE_ADVICE = 'A Date is stored as text, and needs a schema such as z.coerce.date().';

/** Applies the patch of a `set`, which is input for the schema. Throws `ENCODE_FAILED` if invalid. */
export function applyPatch(now: Resolved, patch: Fields, rules: Rules): Resolved {
  const wanted = validateSet(now, patch, patch, rules);
  const whole = withHiddenParts(patch, now, false).patch;
  const hidesNothing = !now.problem && isSame(whole, patch);
  const values = hidesNothing ? wanted.values : write(now.values, whole, rules.defaults, rules.key);
  return resolveAsWanted(values, now, wanted, rules);
}

/** The settings after an `update`, and the items whose hidden parts it could not keep. */
export interface Edited {
  resolved: Resolved;
  dropped: Path[];
}

/** The same for the patch of an `update`, which is an edit of the schema's output. */
export function applyEdit(now: Resolved, patch: Fields, rules: Rules): Edited {
  const wanted = validateOverStored(now, patch, rules) ?? validateAsGiven(now, patch, rules);
  const { patch: whole, dropped } = withHiddenParts(patch, now, true);
  const values = write(now.values, whole, rules.defaults, rules.key);
  return { resolved: resolveAsWanted(values, now, wanted, rules), dropped };
}

/** Resolves `values`. A hidden part in them gives way where the app would not see `wanted`. */
function resolveAsWanted(values: Fields, now: Resolved, wanted: Resolved, rules: Rules): Resolved {
  const { defaults, key } = rules;
  const overwrite = (state: Resolved, patch: Fields): Resolved =>
    resolve(write(state.values, patch, defaults, key), rules, wanted);

  // What the patch has hidden, such as the password of another kind of proxy, must not come back.
  const lost = rules.hasSchema ? lostFields(now.value, wanted.value) : [];
  const withAllHidden = resolve(without(values, lost), rules, wanted);
  if (showsAlike(withAllHidden, wanted)) return withAllHidden;

  // First only the fields that differ give way.
  const fields = difference(withAllHidden.input, wanted.input, defaults);
  const withSomeHidden = overwrite(withAllHidden, fields);
  if (showsAlike(withSomeHidden, wanted)) return withSomeHidden;

  // Then each setting that still differs is replaced whole.
  const differing = difference(withSomeHidden.input, wanted.input, defaults);
  const settings = mapParts(differing, (_, name) => replacing(getOwn(wanted.input, name)));
  return overwrite(withSomeHidden, settings);
}

/** What the app would see after `input`, which is `patch` as the schema takes it. */
function validateSet(now: Resolved, patch: Fields, input: Fields, rules: Rules): Resolved {
  const { defaults, key } = rules;
  const refusal = (problem: string, cause?: unknown): CacheError => {
    const message = `These settings are not valid, and were not saved: ${problem}`;
    return new CacheError('ENCODE_FAILED', message, { key, cause });
  };
  const isDate = (path: Path): boolean => partAt(input, path) instanceof Date;

  const valid = now.problem ? (marked(now.input, defaults) as Fields) : now.values;
  const values = write(valid, input, defaults, key);
  const full = overDefaults(values, defaults, now.values, now.full);
  const result = checkTree(full, rules);
  if (result.issues) {
    let advice = '';
    if (result.issues.map(issuePath).some(isDate)) advice = `. ${DATE_ADVICE}`;
    else if (rules.kindAt) advice = `. ${KIND_ADVICE}`;
    throw refusal(describeIssues(result.issues) + advice, result.issues);
  }
  const [stripped] = lostFields(unmarked(patch), result.value);
  if (stripped) throw refusal(`the schema does not keep ${quote(stripped.join('.'))}`);
  const dateAsText = changedLeaves(input).find(
    (path) => isDate(path) && typeof partAt(result.value, path) === 'string',
  );
  if (dateAsText) throw refusal(`${dateAsText.join('.')}: ${DATE_ADVICE}`);
  return allValid(values, full, result.value, now);
}

/**
 * Validates an edit in which whatever it has left alone in an array or an object is as it is stored,
 * and so is not transformed a second time. Returns `undefined` unless that gives the edited values.
 */
function validateOverStored(now: Resolved, patch: Fields, rules: Rules): Resolved | undefined {
  const valid = { full: now.input, valid: now.input, value: now.value };
  const input = withHiddenParts(patch, valid, true).patch;
  if (isSame(input, patch)) return undefined;
  try {
    const wanted = validateSet(now, patch, input, rules);
    return alteredBySchema(patch, wanted).length === 0 ? wanted : undefined;
  } catch {
    // The patch as it was given may pass, and otherwise has the clearer error.
    return undefined;
  }
}

/** Validates an edit as input. The schema may tidy it up, as a trim does, but not transform it. */
function validateAsGiven(now: Resolved, patch: Fields, rules: Rules): Resolved {
  const wanted = validateSet(now, patch, patch, rules);
  const altered = alteredBySchema(patch, wanted);
  if (altered.length === 0) return wanted;

  // Tidying up makes no difference the second time.
  const outputs = altered.map((path): Assignment => [path, partAt(wanted.value, path)]);
  const again = checkTree(assign(wanted.input, outputs), rules);
  const transformed = altered.find((path) => {
    if (again.issues) return true;
    return !isSame(partAt(wanted.value, path), partAt(again.value, path));
  });
  if (!transformed) return wanted;
  const message = `The schema transforms ${quote(transformed.join('.'))}, so it must be written with set, not update.`;
  throw new CacheError('INVALID_OPTION', message);
}

/** The values of `patch` that the app would not see as they were given. */
function alteredBySchema(patch: Fields, { value }: Resolved): Path[] {
  const given = unmarked(patch);
  return changedLeaves(given, value).filter(
    (path) => path.length > 0 && partAt(given, path) !== undefined,
  );
}

/** Whether the app sees the same in both, but for defaults that the schema makes anew at each run. */
function showsAlike(a: Resolved, b: Resolved): boolean {
  if (isSame(a.input, b.input)) return true;
  const differences = [...changedLeaves(a.value, b.value), ...changedLeaves(b.value, a.value)];
  return differences.every(
    (path) => (partAt(a.input, path) ?? partAt(b.input, path)) === undefined,
  );
}

/** The fields that `before` has and `after` does not. A schema that makes one `undefined` keeps it. */
function lostFields(before: unknown, after: unknown): Path[] {
  if (before === after || !isPlainObject(before) || !isPlainObject(after)) return [];
  return Object.keys(before)
    .filter((name) => before[name] !== undefined && before[name] !== getOwn(after, name))
    .flatMap((name) => {
      if (!hasField(after, name)) return [[name]];
      return lostFields(before[name], after[name]).map((path) => [name, ...path]);
    });
}
