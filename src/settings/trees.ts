// Settings are frozen trees of objects and arrays. A change copies only the path to it and shares
// the rest, so most comparisons end at once on finding the same object.

import { type Fields, getOwn, isPlainObject, setOwn } from '../base/json.js';

/** The names that lead to a field or an item. */
export type Path = readonly string[];

/** A place in a tree and its new value. `undefined` removes it. */
export type Assignment = readonly [path: Path, value: unknown];

/** Whether `value` is an array or a plain object. */
export function isContainer(value: unknown): value is Fields {
  return Array.isArray(value) || isPlainObject(value);
}

/** A field or an item of `parent`, which need not be a container. */
export function childOf(parent: unknown, name: string): unknown {
  return isContainer(parent) ? getOwn(parent, name) : undefined;
}

/** What `tree` holds at `path`, if anything. */
export function partAt(tree: unknown, path: Path): unknown {
  return path.reduce(childOf, tree);
}

/** The tree that holds only `value`, at `path`. */
export function treeWith(path: Path, value: unknown): Fields {
  return path.reduceRight((inner, name) => ({ [name]: inner }), value) as Fields;
}

/** The fields of an object. Anything else has none. */
export function fieldsOf(value: unknown): Fields {
  return isPlainObject(value) ? value : {};
}

/** Whether an object has this field of its own, even as `undefined`. */
export function hasField(fields: Fields, name: string): boolean {
  return Object.getOwnPropertyDescriptor(fields, name) !== undefined;
}

/** The names of the fields or items that are not `undefined`. */
export function namesIn(container: object): string[] {
  return Object.keys(container).filter((name) => (container as Fields)[name] !== undefined);
}

/** A new object or array with each part converted. */
export function mapParts(
  parent: Fields,
  convert: (part: unknown, name: string) => unknown,
): Fields {
  if (Array.isArray(parent)) return parent.map((item, index) => convert(item, `${index}`)) as never;
  const mapped: Fields = {};
  for (const name of Object.keys(parent)) setOwn(mapped, name, convert(parent[name], name));
  return mapped;
}

/** A copy of one container, or an empty object. A spread is many times slower on a large record. */
export function shallowCopy(parent: unknown): Fields {
  return isContainer(parent) ? mapParts(parent, (part) => part) : {};
}

/** A deep copy with each part that is no container converted. */
export function mapLeaves(tree: unknown, convert: (leaf: unknown) => unknown): unknown {
  return isContainer(tree) ? mapParts(tree, (part) => mapLeaves(part, convert)) : convert(tree);
}

/** A deep copy without `undefined` fields and items. */
export function compact<T>(tree: T): T {
  if (Array.isArray(tree)) return tree.filter((item) => item !== undefined).map(compact) as T;
  if (!isPlainObject(tree)) return tree;
  const copy: Fields = {};
  for (const name of Object.keys(tree)) {
    if (tree[name] !== undefined) setOwn(copy, name, compact(tree[name]));
  }
  return copy as T;
}

/** Whether two trees hold the same, also where a schema has made Dates, Sets and the like. */
export function isSame(a: unknown, b: unknown): boolean {
  if (typeof a !== 'object' || typeof b !== 'object' || !a || !b || a === b) return Object.is(a, b);
  // A schema's output is compared whole at each change, so the common cases call as little as they can.
  if (Array.isArray(a)) {
    if (!Array.isArray(b) || a.length !== b.length) return false;
    for (let index = 0; index < a.length; index++) if (!isSame(a[index], b[index])) return false;
    return true;
  }
  const areLiterals = a.constructor === Object && b.constructor === Object;
  if (!areLiterals && !(isPlainObject(a) && isPlainObject(b))) return isSameInstance(a, b);
  let count = 0;
  for (const name in a) {
    const part = (a as Fields)[name];
    if (part === undefined) continue;
    const other = name === '__proto__' ? childOf(b, name) : (b as Fields)[name];
    if ((part !== other || part === 0) && !isSame(part, other)) return false;
    count++;
  }
  return count === Object.keys(b).length || count === namesIn(b).length;
}

function isSameInstance(a: object, b: object): boolean {
  if (a.constructor !== b.constructor) return false;
  if (a instanceof Date) return +a === +b;
  const text = textOf([`${a}`, a]);
  // One that shows nothing of itself, but `[object Object]` and no field, may differ in private.
  if (text === '' || text.endsWith(']",{}]')) return false;
  return text === textOf([`${b}`, b]);
}

/** Text that is the same for trees that hold the same, or `''` for one with a cycle. */
export function textOf(tree: unknown): string {
  const plainer = (_name: string, part: unknown): unknown => {
    if (part instanceof Map || part instanceof Set) return [...part];
    if (typeof part === 'bigint') return `${part}`;
    if (!isPlainObject(part)) return part;
    return namesIn(part)
      .sort()
      .flatMap((name) => [name, part[name]]);
  };
  try {
    return JSON.stringify(tree, plainer);
  } catch {
    return '';
  }
}

/** `next` as a frozen tree, with every part that is the same as in the tree `previous` taken from it. */
export function share<T>(next: T, previous?: unknown): T {
  if (next === previous) return next;
  if (!isContainer(next)) return isSame(next, previous) ? (previous as T) : next;
  const old = isContainer(previous) ? previous : {};
  // A container that is frozen already is copied only if one of its parts has to be exchanged.
  let tree: Fields = Object.isFrozen(next) ? next : shallowCopy(next);
  let hasNewPart = false;
  for (const name of Object.keys(next)) {
    const part = next[name];
    let shared = getOwn(old, name);
    if (!isSame(part, shared)) {
      shared = share(part, shared);
      hasNewPart = true;
    }
    if (Object.is(shared, part)) continue;
    if (tree === next) tree = shallowCopy(next);
    setOwn(tree, name, shared);
  }
  // With no new part, it may still lack one.
  if (!hasNewPart && isSame(tree, previous)) return previous as T;
  return Object.freeze(tree) as T;
}

/** `tree` with these assignments made. Each container on their paths is copied once. */
export function assign(tree: Fields, assignments: readonly Assignment[]): Fields {
  const root = { tree };
  const copies = new Set<unknown>();
  for (const [path, value] of assignments) {
    if (value === undefined && partAt(root.tree, path) === undefined) continue;
    let parent: Fields = root;
    let name = 'tree';
    for (const step of path) {
      let child = getOwn(parent, name);
      if (!copies.has(child)) child = shallowCopy(child);
      copies.add(child);
      setOwn(parent, name, child);
      parent = child as Fields;
      name = step;
    }
    if (value === undefined) delete parent[name];
    else setOwn(parent, name, share(value));
  }
  copies.forEach(Object.freeze);
  return root.tree;
}

/** `tree` without these parts. An item that is removed leaves a gap. */
export function without(tree: Fields, paths: readonly Path[]): Fields {
  const removals = paths.map((path): Assignment => [path, undefined]);
  return assign(tree, removals);
}

/** The leaves of `tree` that `other` does not have the same. An empty container is a leaf. */
export function changedLeaves(tree: unknown, other?: unknown, path: Path = []): Path[] {
  if (isSame(tree, other)) return [];
  const names = isContainer(tree) ? Object.keys(tree) : [];
  if (names.length === 0) return [path];
  return names.flatMap((name) =>
    changedLeaves(childOf(tree, name), childOf(other, name), [...path, name]),
  );
}
