/** A value that JSON holds without changing it. A property set to `undefined` is left out. */
export type JsonValue =
  | null
  | boolean
  | number
  | string
  | readonly JsonValue[]
  | { readonly [name: string]: JsonValue | undefined };

/** Any object used as a dictionary. */
export type Fields = Record<string, unknown>;

// Older Hermes has no `Object.hasOwn`.
const isOwn = Object.prototype.hasOwnProperty;

/** Whether `value` is an object literal, from this realm or another. */
export function isPlainObject(value: unknown): value is Fields {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return (
    prototype === Object.prototype ||
    prototype === null ||
    (Object.getPrototypeOf(prototype) === null && Object.keys(prototype as object).length === 0)
  );
}

/** Reads an own property, so that a name such as `constructor` finds nothing inherited. */
export function getOwn<T>(source: Readonly<Record<string, T>>, name: string): T | undefined {
  return isOwn.call(source, name) ? source[name] : undefined;
}

/** Sets an own property, so that `__proto__` is a name like any other. */
export function setOwn(target: Fields, name: string, value: unknown): void {
  if (name !== '__proto__') target[name] = value;
  else {
    const attributes = { enumerable: true, writable: true, configurable: true };
    Object.defineProperty(target, name, { ...attributes, value });
  }
}

/** A deep copy of the arrays and plain objects in `value`, without `undefined` properties. */
export function cloneJson<T>(value: T): T {
  if (typeof value !== 'object') return value;
  if (Array.isArray(value)) return value.map(cloneJson) as T;
  if (!isPlainObject(value)) return value;
  const copy: Fields = {};
  // Every read runs this, and `for…in` with a store of its own is twice as fast as helpers.
  for (const name in value) {
    const item: unknown = value[name];
    if (item === undefined || !isOwn.call(value, name)) continue;
    if (name === '__proto__') setOwn(copy, name, cloneJson(item));
    else copy[name] = typeof item === 'object' ? cloneJson(item) : item;
  }
  return copy as T;
}

/** Whether two values are the same JSON, whatever the order of their properties. */
export function jsonEqual(a: unknown, b: unknown): boolean {
  if (Object.is(a, b)) return true;
  if (Array.isArray(a) && Array.isArray(b)) {
    return a.length === b.length && a.every((item, index) => jsonEqual(item, b[index]));
  }
  return (
    isPlainObject(a) &&
    isPlainObject(b) &&
    Object.keys(a).every((name) => jsonEqual(a[name], getOwn(b, name))) &&
    Object.keys(b).every((name) => b[name] === undefined || getOwn(a, name) !== undefined)
  );
}

/** `JSON.stringify`, except that -0 stays -0. */
export function stringifyJson(value: unknown): string {
  if (!holdsNegativeZero(value)) return JSON.stringify(value);
  if (typeof value === 'number') return '-0';
  if (Array.isArray(value)) return `[${value.map(stringifyJson).join()}]`;
  const members = Object.entries(value as Fields)
    .filter(([, item]) => item !== undefined)
    .map(([name, item]) => `${JSON.stringify(name)}:${stringifyJson(item)}`);
  return `{${members.join()}}`;
}

function holdsNegativeZero(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return Object.is(value, -0);
  if (Array.isArray(value)) return value.some(holdsNegativeZero);
  for (const name in value) if (holdsNegativeZero((value as Fields)[name])) return true;
  return false;
}
