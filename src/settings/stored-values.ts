// Only the values that were set are stored: a sparse tree that lies over the defaults. Objects merge
// field by field. Arrays and everything else replace. A patch has the same form, and in it an
// `undefined` field stands for a reset.

import { cloneJson, type Fields, getOwn, isPlainObject, setOwn } from '../base/json.js';
import { measureJson } from '../base/measure.js';
import {
  childOf,
  fieldsOf,
  hasField,
  isSame,
  mapLeaves,
  mapParts,
  type Path,
  shallowCopy,
  share,
  treeWith,
} from './trees.js';

/** Marks an object that replaces the one beneath it, which is how a default's field is removed. */
export const REPLACE = '$replace';

/** Whether `value` is an object that is marked with {@link REPLACE}. */
export function isMarked(value: unknown): boolean {
  return childOf(value, REPLACE) === true;
}

/** Whether `value` is an object that merges with the one beneath it. */
export function isMerging(value: unknown): value is Fields {
  return isPlainObject(value) && !isMarked(value);
}

/** `value` in a patch that replaces what was there. */
export function replacing(value: unknown): unknown {
  return isPlainObject(value) ? { [REPLACE]: true, ...value } : value;
}

/** What to store so that `value` is read back exactly, with no field of `defaults` added. */
export function marked(value: unknown, defaults: unknown): unknown {
  if (!isPlainObject(value) || !isPlainObject(defaults)) return value;
  const lacksField = Object.keys(defaults).some((name) => getOwn(value, name) === undefined);
  if (lacksField) return replacing(value);
  return mapParts(value, (field, name) => marked(field, getOwn(defaults, name)));
}

/** `values` without marks. */
export function unmarked(values: Fields): Fields {
  return overDefaults(values, {});
}

/**
 * The stored values over the defaults, without marks. What has not changed since `lastValues` is
 * taken from `lastResult`.
 */
export function overDefaults(
  values: Fields,
  defaults: unknown,
  lastValues?: unknown,
  lastResult?: unknown,
): Fields {
  if (values === lastValues) return lastResult as Fields;
  const isWhole = isMarked(values);
  const under = isWhole ? {} : fieldsOf(defaults);
  const last = isWhole === isMarked(lastValues) ? fieldsOf(lastValues) : {};
  // Most objects have no default and no mark, and are their own result unless a field has one.
  const isBare = !isWhole && isSame(under, {});
  let result = isBare ? values : shallowCopy(under);
  for (const name of Object.keys(values)) {
    if (isWhole && name === REPLACE) continue;
    const field = values[name];
    const merged = isPlainObject(field)
      ? overDefaults(field, getOwn(under, name), getOwn(last, name), childOf(lastResult, name))
      : field;
    if (isBare && merged === field) continue;
    if (result === values) result = shallowCopy(values);
    setOwn(result, name, merged);
  }
  return result === values ? values : Object.freeze(result);
}

/** A place in the stored values that a patch writes to. */
interface Slot {
  /** The settings' key, for errors. */
  key: string;
  path: Path;
  /** What is stored there. */
  old: unknown;
  /** Its default. */
  fallback: unknown;
  /** Inside a marked object the defaults do not show, and so have to be stored. */
  isInsideMarked: boolean;
}

/** The stored values after a patch. Throws `ENCODE_FAILED` for a value that JSON cannot hold. */
export function write(values: Fields, patch: Fields, defaults: Fields, key: string): Fields {
  const root = { key, path: [], old: values, fallback: defaults, isInsideMarked: false };
  return writeAt(root, patch) as Fields;
}

/** What to store in a slot for this part of a patch. */
function writeAt(slot: Slot, given: unknown): unknown {
  if (given === undefined) return slot.isInsideMarked ? storable(slot, slot.fallback) : undefined;
  if (isMerging(given)) return mergeAt(slot, given);
  if (isPlainObject(given)) return storable(slot, marked(unmarked(given), slot.fallback));
  return storable(slot, given);
}

function mergeAt(slot: Slot, given: Fields): unknown {
  const { key, path, old, fallback } = slot;
  const isNew = !isPlainObject(old);
  const start = isNew && slot.isInsideMarked ? storable(slot, fallback) : old;
  const fields = shallowCopy(fieldsOf(start));
  const isInsideMarked = slot.isInsideMarked || isMarked(old);
  let isChanged = isNew;
  for (const [name, part] of Object.entries(given)) {
    const inner: Slot = {
      key,
      path: [...path, name],
      old: getOwn(fields, name),
      fallback: childOf(fallback, name),
      isInsideMarked,
    };
    let field = writeAt(inner, part);
    if (isMerging(part) && addsNothing(inner, field)) field = undefined;
    if (!Object.is(field, inner.old)) isChanged = true;
    if (field === undefined) delete fields[name];
    else setOwn(fields, name, field);
  }
  return isChanged ? Object.freeze(fields) : old;
}

/** An empty object adds nothing to a default that shows through it. */
function addsNothing({ fallback, isInsideMarked }: Slot, field: unknown): boolean {
  return !isInsideMarked && isPlainObject(fallback) && isSame(field, {});
}

/** `value` as checked JSON, which shares what it can with the slot's old value. */
function storable({ key, path, old }: Slot, value: unknown): unknown {
  return share(checkedJson(path, withDatesAsText(value), key), old);
}

/** Returns the value for `path`, or throws `ENCODE_FAILED` if JSON cannot hold it. */
export function checkedJson(path: Path, value: unknown, key: string): unknown {
  measureJson(treeWith(path, value), key, { advice: 'Convert it before it is stored.' });
  return value;
}

/** A copy without `undefined` fields, in which each valid Date is its ISO text. */
export function withDatesAsText(value: unknown): unknown {
  const asText = (leaf: unknown): unknown => {
    if (!(leaf instanceof Date)) return leaf;
    // An invalid Date has no text. It stays, to be refused.
    return leaf.toJSON() ?? leaf;
  };
  return cloneJson(mapLeaves(value, asText));
}

/** The patch that turns `before` into `after`. */
export function difference(before: unknown, after: Fields, defaults: unknown): Fields {
  const isRemoved = (name: string): boolean =>
    !hasField(after, name) && (!isPlainObject(before) || hasField(before, name));
  if (Object.keys(fieldsOf(defaults)).some(isRemoved)) return replacing(after) as Fields;
  const patch: Fields = {};
  for (const name of Object.keys({ ...fieldsOf(before), ...after })) {
    const old = getOwn(fieldsOf(before), name);
    const value = getOwn(after, name);
    if (isSame(old, value)) continue;
    const fallback = childOf(defaults, name);
    setOwn(patch, name, isPlainObject(value) ? difference(old, value, fallback) : value);
  }
  return patch;
}
