import type { JsonValue } from '../base/json.js';
import type { CacheCodec } from '../codecs/codec.js';

/** `T` with `never` wherever JSON would change it. Unlike `JsonValue`, it admits interfaces. */
export type JsonShaped<T> = T extends JsonValue | undefined
  ? T
  : T extends (...args: never[]) => unknown
    ? never
    : T extends object
      ? { [Name in keyof T]: JsonShaped<T[Name]> }
      : never;

/** The value type of a call that names no codec: `T` in a JSON cache, else the cache's own `V`. */
export type ValueIn<V, T> = JsonValue extends V ? T : V;

/** What can be written with no codec to a cache of `V`. */
export type Storable<V, T> = ValueIn<V, T & JsonShaped<T> & (object | JsonValue)>;

/** `Options` with a codec, which decides the value type. */
export type WithCodec<Options, T> = Options & { codec: CacheCodec<T> };

/** `Options` with no codec. */
export type WithoutCodec<Options> = Options & { codec?: undefined };

/** `T`, read-only at every level. */
export type DeepReadonly<T> = T extends (...args: never[]) => unknown
  ? T
  : T extends object
    ? { readonly [Name in keyof T]: DeepReadonly<T[Name]> }
    : T;

/**
 * What a callback may answer for a `T`. As the bound of a `const` type parameter, it keeps a literal
 * such as `'dark'` from widening to `string` before the codec, which comes later, is looked at.
 */
export type Like<T> = T | (JsonValue extends T ? never : DeepReadonly<T>);
