import type { JsonValue } from '../base/json.js';
import type { CacheCodec } from '../codecs/codec.js';

/** No value has this type. It makes the compiler's error say what to do. */
export interface Hint<Advice extends string> {
  /** What to do. */
  readonly hint: Advice;
}

/** `T` with a hint wherever JSON would change it. Unlike `JsonValue`, it admits interfaces. */
export type JsonShaped<T> = T extends JsonValue | undefined
  ? T
  : T extends NotJson
    ? Hint<'JSON cannot keep this. Convert it, or pass a codec.'>
    : T extends object
      ? { [Name in keyof T]: JsonShaped<T[Name]> }
      : never;

/** What is named as a whole in an error, and not by each of its methods. */
type NotJson =
  | ((...args: never[]) => unknown)
  | bigint
  | Date
  | RegExp
  | ReadonlyMap<unknown, unknown>
  | ReadonlySet<unknown>
  | PromiseLike<unknown>
  | ArrayBufferView;

/** The value type of a call that names no codec: `T` in a JSON cache, else the cache's own `V`. */
export type ValueIn<V, T> = JsonValue extends V ? T : V;

/**
 * What can be written besides a `T`: where that is any JSON, a `Given` value in the shape of JSON. As
 * part of one signature, not an overload, it gives a wrong value an error of one line.
 */
export type Storable<T, Given> = JsonValue extends T
  ? Given extends undefined
    ? never
    : JsonShaped<Given>
  : never;

/** `Options` with a codec, which decides the value type. */
export type WithCodec<Options, T> = Options & { codec: CacheCodec<T> };

/** `Options` with no codec. */
export type WithoutCodec<Options> = Options & { codec?: undefined };

/** `T`, read-only at every level. */
export type DeepReadonly<T> = T extends (...args: never[]) => unknown
  ? T
  : T extends readonly JsonValue[]
    ? readonly JsonValue[] extends T
      ? T // JSON is read-only already, and has no last level.
      : { readonly [Name in keyof T]: DeepReadonly<T[Name]> }
    : T extends object
      ? { readonly [Name in keyof T]: DeepReadonly<T[Name]> }
      : T;

/**
 * What a callback may return for a `T`. As the bound of a `const` type parameter, it keeps a literal
 * such as `'dark'` from widening to `string` before the codec, which comes later, is looked at.
 */
export type Like<T> = T | (JsonValue extends T ? never : DeepReadonly<T>);
