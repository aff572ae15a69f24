// Settings are stored as the user's choices: a sparse object laid over the defaults. Objects merge
// field by field; arrays and all else replace.

import { cloneJson, type Fields, getOwn, isPlainObject, jsonEqual, setOwn } from '../base/json.js';

/** Marks a chosen object that replaces its default, which is how a default's field is removed. */
const WHOLE = '$replace';

/** The names that lead to a field. */
export type Path = readonly string[];

/** A copy of `base` with `over` laid on it. A field that is `undefined` in `over` is left out. */
export function merge(base: Fields, over: Fields): Fields {
  const merged = over[WHOLE] === true ? {} : cloneJson(base);
  for (const [name, value] of Object.entries(over)) {
    const under = getOwn(merged, name);
    if (value === undefined) delete merged[name];
    else if (!isPlainObject(value) || !isPlainObject(under)) setOwn(merged, name, cloneJson(value));
    else setOwn(merged, name, merge(under, value));
  }
  return merged;
}

/** A deep copy without the marks of `merge`. */
export function unmarked(choices: Fields): Fields {
  const { [WHOLE]: _mark, ...fields } = choices;
  return mapFields(fields, (value) => (isPlainObject(value) ? unmarked(value) : cloneJson(value)));
}

/** A deep copy that keeps `undefined` fields, which in a patch mean "reset". */
export function copyPatch(patch: Fields): Fields {
  return mapFields(patch, (value) => (isPlainObject(value) ? copyPatch(value) : cloneJson(value)));
}

/** The patch that turns `before` into `after`, both of which lie over `defaults`. */
export function difference(before: Fields, after: Fields, defaults: unknown): Fields {
  const under = isPlainObject(defaults) ? defaults : {};
  const names = Object.keys(after);
  if (Object.keys(under).some((name) => !names.includes(name))) return { [WHOLE]: true, ...after };
  const patch: Fields = {};
  for (const name of new Set([...Object.keys(before), ...names])) {
    const [old, value] = [getOwn(before, name), getOwn(after, name)];
    if (jsonEqual(old, value)) continue;
    const inner = isPlainObject(old) ? old : {};
    setOwn(
      patch,
      name,
      isPlainObject(value) ? difference(inner, value, getOwn(under, name)) : value,
    );
  }
  return patch;
}

/** The fields that `before` has and `after` does not. */
export function lostFields(before: Fields, after: Fields): Path[] {
  return Object.entries(before).flatMap(([name, value]) => {
    const now = getOwn(after, name);
    if (now === undefined) return value === undefined || name === WHOLE ? [] : [[name]];
    if (!isPlainObject(value) || !isPlainObject(now)) return [];
    return lostFields(value, now).map((inner) => [name, ...inner]);
  });
}

/** As much of `path` as leads to a chosen field. */
export function chosenPart(choices: unknown, [name, ...rest]: Path): Path {
  if (name === undefined || !isPlainObject(choices) || getOwn(choices, name) === undefined)
    return [];
  return [name, ...chosenPart(choices[name], rest)];
}

/** A copy of `choices` without these fields. */
export function without(choices: Fields, paths: Path[]): Fields {
  const copy = cloneJson(choices);
  for (const path of paths) {
    if (chosenPart(copy, path).length < path.length) continue;
    const parent = path.slice(0, -1).reduce((fields, name) => fields[name] as Fields, copy);
    delete parent[path[path.length - 1] as string];
  }
  return copy;
}

/** Freezes the arrays and plain objects in `value`, and answers it. */
export function deepFreeze<T>(value: T): T {
  if (Array.isArray(value) || isPlainObject(value)) {
    Object.values(Object.freeze(value)).forEach(deepFreeze);
  }
  return value;
}

/** `next`, with every part that equals the same part of `previous` taken from there. */
export function reuse(previous: unknown, next: unknown): unknown {
  if (jsonEqual(previous, next)) return previous;
  if (!isPlainObject(previous) || !isPlainObject(next)) return next;
  return mapFields(next, (value, name) => reuse(getOwn(previous, name), value));
}

function mapFields(fields: Fields, convert: (value: unknown, name: string) => unknown): Fields {
  return Object.fromEntries(
    Object.entries(fields).map(([name, value]) => [name, convert(value, name)]),
  );
}
