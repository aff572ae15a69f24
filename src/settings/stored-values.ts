// Only the values that were set are stored: a sparse object that is merged over the defaults.
// Objects merge field by field. Arrays and everything else replace.

import { cloneJson, type Fields, getOwn, isPlainObject, jsonEqual, setOwn } from '../base/json.js';

/** Marks a stored object that replaces its default, which is how a default's field is removed. */
export const REPLACE = '$replace';

/** The names that lead to a field. */
export type Path = readonly string[];

/** Whether `value` is an array or a plain object. */
export function isContainer(value: unknown): value is Fields {
  return Array.isArray(value) || isPlainObject(value);
}

/** Whether `value` is an object that is marked with {@link REPLACE}. */
export function isMarked(value: unknown): boolean {
  return childOf(value, REPLACE) === true;
}

/** A field or an item of `parent`, which need not be a container. */
export function childOf(parent: unknown, name: string): unknown {
  return isContainer(parent) ? getOwn(parent, name) : undefined;
}

/** The fields of an object. Anything else has none. */
export function fieldsOf(value: unknown): Fields {
  return isPlainObject(value) ? value : {};
}

/** A new object with each field converted. */
export function mapFields(
  fields: Fields,
  convert: (value: unknown, name: string) => unknown,
): Fields {
  const mapped: Fields = {};
  for (const name of Object.keys(fields)) setOwn(mapped, name, convert(fields[name], name));
  return mapped;
}

/** A copy of `base` with `over` merged in. An `undefined` field of `over` takes its default. */
export function merge(base: unknown, over: Fields, defaults?: unknown): Fields {
  const under = isPlainObject(base) ? base : fieldsOf(defaults);
  const merged = isMarked(over) ? {} : { ...under };
  for (const [name, value] of Object.entries(over)) {
    const fallback = isMarked(over) ? undefined : childOf(defaults, name);
    const field = isPlainObject(value) ? merge(getOwn(merged, name), value, fallback) : value;
    setOwn(merged, name, field === undefined ? fallback : field);
  }
  return cloneJson(merged);
}

/** A deep copy without marks. */
export function unmarked(values: Fields): Fields {
  const copy = mapFields(values, (value) =>
    isPlainObject(value) ? unmarked(value) : cloneJson(value),
  );
  if (isMarked(copy)) delete copy[REPLACE];
  return copy;
}

/** What to store so that `value` is read back exactly, with no field of `defaults` added. */
export function marked(value: unknown, defaults: unknown): unknown {
  if (!isPlainObject(value)) return value;
  const lacksField = Object.keys(fieldsOf(defaults)).some(
    (name) => getOwn(value, name) === undefined,
  );
  if (lacksField) return { [REPLACE]: true, ...value };
  return mapFields(value, (field, name) => marked(field, childOf(defaults, name)));
}

/** The patch that turns `before` into `after`. */
export function difference(before: Fields, after: Fields, defaults: unknown): Fields {
  const names = Object.keys(after);
  if (Object.keys(fieldsOf(defaults)).some((name) => !names.includes(name))) {
    return { [REPLACE]: true, ...after };
  }
  const patch: Fields = {};
  for (const name of Object.keys({ ...before, ...after })) {
    const old = getOwn(before, name);
    const value = getOwn(after, name);
    if (jsonEqual(old, value)) continue;
    const fallback = childOf(defaults, name);
    setOwn(patch, name, isPlainObject(value) ? difference(fieldsOf(old), value, fallback) : value);
  }
  return patch;
}

/** The fields that `before` has and `after` does not. */
export function lostFields(before: Fields, after: Fields): Path[] {
  return Object.entries(before).flatMap(([name, value]) => {
    const now = getOwn(after, name);
    if (now === undefined) return value === undefined || name === REPLACE ? [] : [[name]];
    if (!isPlainObject(value) || !isPlainObject(now)) return [];
    return lostFields(value, now).map((inner) => [name, ...inner]);
  });
}

/** A copy of `values` without these fields. */
export function without(values: Fields, paths: Path[]): Fields {
  const copy = cloneJson(values);
  for (const path of paths) {
    delete fieldsOf(path.slice(0, -1).reduce(childOf, copy))[path[path.length - 1] as string];
  }
  return copy;
}

/** `next`, deeply frozen, with every part that equals the same part of `previous` taken from there. */
export function frozen(next: unknown, previous?: unknown): unknown {
  if (jsonEqual(previous, next)) return previous;
  if (!isContainer(next)) return next;
  const share = (value: unknown, name: string | number): unknown =>
    frozen(value, childOf(previous, `${name}`));
  return Object.freeze(Array.isArray(next) ? next.map(share) : mapFields(next, share));
}
