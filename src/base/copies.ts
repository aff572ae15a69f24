// An app can hold two copies of this package: two installs, a bundled one, or ESM and CommonJS.

/**
 * A property key that is the same in every copy. Where it guards internals, end `name` with a
 * number, and raise that when they change: an older copy is then refused, not misread.
 */
export function sharedKey(name: string): symbol {
  return Symbol.for(`typed-cache-json.${name}`);
}

/** Makes `instanceof type` true of other copies' instances too. `name` is as for `sharedKey`. */
export function recognizeAcrossCopies(type: { prototype: object }, name: string): void {
  const key = sharedKey(name);
  Object.defineProperty(type.prototype, key, { value: true });
  Object.defineProperty(type, Symbol.hasInstance, {
    value(this: typeof type, value: unknown): boolean {
      // A subclass inherits this method, and keeps the ordinary meaning.
      return this === type
        ? key in Object(value)
        : Object.prototype.isPrototypeOf.call(this.prototype, value as object);
    },
  });
}
