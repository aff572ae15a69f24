// How a patch becomes new stored values. The app sees only what its schema accepts, so the stored
// values can have hidden parts: invalid ones, and those of another release. A patch leaves these
// alone, unless it replaces the object or the array that holds them.

import { CacheError, quote } from '../base/errors.js';
import { cloneJson, type Fields, getOwn, isPlainObject, jsonEqual, setOwn } from '../base/json.js';
import { describeIssues } from '../codecs/schema.js';
import {
  childOf,
  difference,
  fieldsOf,
  isMarked,
  lostFields,
  mapFields,
  marked,
  merge,
  unmarked,
  without,
} from './stored-values.js';
import { compact, type Rules } from './validation.js';

/** One place in the settings: as `Resolved` has it, as it is stored, and its default. */
type Place = Partial<Record<'full' | 'valid' | 'value' | 'stored' | 'fallback', unknown>>;

/**
 * The stored values after `patch`, or `ENCODE_FAILED`. The patch of an `update` holds edits of what
 * the app saw, so an object or array in it keeps its hidden parts.
 */
export function applyPatch(stored: Fields, patch: Fields, rules: Rules, isUpdate = false): Fields {
  const { key, defaults, check, resolve } = rules;
  const now = resolve(stored);
  const wanted = unmarked(merge(compact(now.valid), patch, defaults));
  const result = check(wanted);
  if (result.issues) throw refusal(key, describeIssues(result.issues), result.issues);
  const [stripped] = lostFields(patch, result.value);
  if (stripped) throw refusal(key, `the schema does not keep ${quote(stripped.join('.'))}`);
  if (isUpdate && !rules.isStable(result.value)) {
    const message = 'A schema that transforms must be written with set, not update.';
    throw new CacheError('INVALID_OPTION', message);
  }

  // What the patch has hidden, such as the password of another kind of proxy, must not come back.
  let next = without(
    write(patch, { ...now, stored, fallback: defaults }, isUpdate),
    lostFields(now.value, result.value),
  );
  // A hidden part gives way where it would undo the patch: first field by field, then by setting.
  for (const isLastTry of [false, true]) {
    const after = resolve(next);
    const valid = compact(after.valid);
    if (jsonEqual(after.value, result.value) || jsonEqual(valid, wanted)) break;
    const correction = difference(valid, wanted, defaults);
    const whole = (_: unknown, name: string): unknown =>
      marked(getOwn(wanted, name), getOwn(defaults, name));
    next = isLastTry
      ? cloneJson({ ...next, ...mapFields(correction, whole) })
      : merge(next, correction);
  }
  return next;
}

function write(patch: Fields, place: Place, isUpdate: boolean): Fields {
  const written = { ...fieldsOf(place.stored) };
  for (const [name, value] of Object.entries(patch)) {
    const inner = enter(place, name);
    let field: unknown;
    if (isPlainObject(value) && !isMarked(value)) {
      field = write(value, inner, isUpdate);
      // An empty object adds nothing to its default.
      if (isPlainObject(inner.fallback) && !isMarked(written) && jsonEqual(field, {})) {
        field = undefined;
      }
    } else {
      const plain = isPlainObject(value) ? unmarked(value) : value;
      field = marked(withHiddenParts(plain, inner, isUpdate), inner.fallback);
    }
    setOwn(written, name, field);
  }
  return written;
}

/** `next` with the hidden parts of the value that it edits, or only adds to. */
function withHiddenParts(next: unknown, place: Place, isEdit: boolean): unknown {
  const { full, value } = place;
  if (Array.isArray(next)) return withHiddenItems(next, place, isEdit);
  if (!isPlainObject(next) || !isPlainObject(value)) return next;
  const keepsHidden =
    isEdit || Object.keys(value).every((name) => jsonEqual(value[name], getOwn(next, name)));
  const hidden = mapFields(keepsHidden ? fieldsOf(full) : {}, (field, name) =>
    getOwn(value, name) === undefined ? field : undefined,
  );
  const fields = mapFields(cloneJson(next), (field, name) =>
    withHiddenParts(field, enter(place, name), isEdit),
  );
  return { ...hidden, ...fields };
}

function withHiddenItems(next: unknown[], place: Place, isEdit: boolean): unknown[] {
  const { full, valid, value } = place;
  if (!Array.isArray(full) || !Array.isArray(valid) || !Array.isArray(value)) return next;
  const places: Place[] = [];
  const hidden: number[] = [];
  valid.forEach((item, index) => {
    if (item === undefined) hidden.push(index);
    else places.push({ full: full[index], valid: item, value: value[places.length] });
  });
  // A schema that sorts or filters the items leaves no way to tell which is which.
  if (jsonEqual(full, value) || places.length !== value.length) return next;

  const take = (isSame: (old: unknown) => boolean): Place | undefined => {
    const index = places.findIndex((old) => isSame(old.value));
    return index < 0 ? undefined : places.splice(index, 1)[0];
  };
  const items = next
    .map((item) => ({ item, same: take((old) => jsonEqual(old, item)) }))
    .map(({ item, same }) => {
      const edited = !same && isEdit && take((old) => isSameItem(old, item));
      return same ? same.full : edited ? withHiddenParts(item, edited, isEdit) : item;
    });
  if (isEdit || places.length === 0)
    for (const index of hidden) items.splice(index, 0, full[index]);
  return items;
}

/** Whether `item` is `old` after an edit: it has the same `id`, or else at least half its fields. */
function isSameItem(old: unknown, item: unknown): boolean {
  const fields = fieldsOf(old);
  const names = 'id' in fields ? ['id'] : Object.keys(fields);
  const same = names.filter((name) => jsonEqual(fields[name], childOf(item, name))).length;
  return same > 0 && same * 2 >= names.length;
}

function enter(place: Place, name: string): Place {
  return mapFields(place, (value) => childOf(value, name));
}

function refusal(key: string, problem: string, cause?: unknown): CacheError {
  const message = `These settings are not valid, and were not saved: ${problem}`;
  return new CacheError('ENCODE_FAILED', message, { key, cause });
}
