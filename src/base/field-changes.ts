// A page that closes cannot run its change again on newer values. What it changed is then worked out
// field by field, and made on top of whatever others have saved meanwhile.

import { cloneJson, type Fields, getOwn, isPlainObject, jsonEqual, setOwn } from './json.js';

/**
 * A new value, or with none a removal, at the place that `names` lead to. Lists of these are stored in
 * localStorage, so every later release has to read this form.
 */
export interface FieldChange {
  names: string[];
  value?: unknown;
  /** Set where an object is made or removed, which another writer may have filled meanwhile. */
  ifEmpty?: true;
}

/**
 * The changes that turn one JSON value into another, in order. An object changes field by field,
 * unless `isWhole` says that it is one value.
 */
export function* fieldChanges(
  before: unknown,
  after: unknown,
  isWhole: (names: string[], after: unknown) => boolean,
  names: string[] = [],
): Generator<FieldChange> {
  const isRemovedObject = isPlainObject(before) && after === undefined;
  const hasFields = isPlainObject(after) || isRemovedObject;
  if (!hasFields || isWhole(names, after)) {
    if (!jsonEqual(before, after)) yield { names, value: after };
    return;
  }

  if (!isPlainObject(before)) yield { names, value: {}, ifEmpty: true };
  const old = isPlainObject(before) ? before : {};
  const next = isPlainObject(after) ? after : {};
  for (const name of Object.keys({ ...old, ...next })) {
    yield* fieldChanges(getOwn(old, name), getOwn(next, name), isWhole, [...names, name]);
  }
  if (isRemovedObject) yield { names, ifEmpty: true };
}

/**
 * Makes a change in `root`. If an object on the way to a new value has been removed, it comes back
 * without its other fields. Where `staysRemoved` says so, the change is dropped instead.
 */
export function applyFieldChange(
  root: Fields,
  { names, value, ifEmpty }: FieldChange,
  staysRemoved?: (names: string[]) => boolean,
): void {
  let parent = root;
  for (const [depth, name] of names.slice(0, -1).entries()) {
    if (!isPlainObject(getOwn(parent, name))) {
      if (value === undefined) return;
      if (staysRemoved?.(names.slice(0, depth + 1))) return;
      setOwn(parent, name, {});
    }
    parent = parent[name] as Fields;
  }

  const name = names[names.length - 1] as string;
  const found = getOwn(parent, name);
  if (ifEmpty && isPlainObject(found) && Object.keys(found).length > 0) return;
  if (value === undefined) delete parent[name];
  else setOwn(parent, name, cloneJson(value));
}
