// Settings are stored as the user's choices: a sparse object laid over the defaults. Objects merge
// field by field; arrays and all else replace.

import { cloneJson, type Fields, getOwn, isPlainObject, jsonEqual, setOwn } from '../base/json.js';

/** A copy of `base` with `over` laid on it. A field that is `undefined` in `over` is left out. */
export function merge(base: Fields, over: Fields): Fields {
  const merged = cloneJson(base);
  for (const [name, value] of Object.entries(over)) {
    const under = getOwn(merged, name);
    if (value === undefined) delete merged[name];
    else if (!isPlainObject(value) || !isPlainObject(under)) setOwn(merged, name, cloneJson(value));
    else setOwn(merged, name, merge(under, value));
  }
  return merged;
}

/** A deep copy that keeps `undefined` fields, which in a patch mean "reset". */
export function copyPatch(patch: Fields): Fields {
  const copy = (value: unknown): unknown =>
    isPlainObject(value) ? copyPatch(value) : cloneJson(value);
  return Object.fromEntries(Object.entries(patch).map(([name, value]) => [name, copy(value)]));
}

/** The patch that turns `before` into `after`: what differs, and `undefined` for what is gone. */
export function difference(before: Fields, after: Fields): Fields {
  const patch: Fields = {};
  for (const name of new Set([...Object.keys(before), ...Object.keys(after)])) {
    const [old, value] = [getOwn(before, name), getOwn(after, name)];
    if (jsonEqual(old, value)) continue;
    setOwn(
      patch,
      name,
      isPlainObject(old) && isPlainObject(value) ? difference(old, value) : value,
    );
  }
  return patch;
}

/** `choices` without the deepest field on `path` that they have, or `undefined` if they have none. */
export function without(choices: Fields, [name, ...rest]: string[]): Fields | undefined {
  const value = name === undefined ? undefined : getOwn(choices, name);
  if (name === undefined || value === undefined) return undefined;
  const remaining = { ...choices };
  const inner = isPlainObject(value) && without(value, rest);
  if (inner) setOwn(remaining, name, inner);
  else delete remaining[name];
  return remaining;
}

/** Freezes the arrays and plain objects in `value`, and answers it. */
export function deepFreeze<T>(value: T): T {
  if (Array.isArray(value) || isPlainObject(value))
    Object.values(Object.freeze(value)).forEach(deepFreeze);
  return value;
}

/** `next`, with every part that equals the same part of `previous` taken from there. */
export function reuse(previous: unknown, next: unknown): unknown {
  if (jsonEqual(previous, next)) return previous;
  if (!isPlainObject(previous) || !isPlainObject(next)) return next;
  return Object.fromEntries(
    Object.entries(next).map(([name, value]) => [name, reuse(getOwn(previous, name), value)]),
  );
}
