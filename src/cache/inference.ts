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
  : T extends ((...args: never[]) => unknown) | bigint
    ? Hint<CodecAdvice>
    : T extends object
      ? true extends HasMethod<T>
        ? Hint<CodecAdvice>
        : { [Name in keyof T]: JsonShaped<T[Name]> }
      : never;

type CodecAdvice = 'JSON cannot keep this. Convert it, or pass a codec.';

/** It includes `true` for an instance of a class such as Date, which an error then names as a whole. */
type HasMethod<T> = T extends readonly unknown[]
  ? never
  : { [Name in keyof T]: 0 extends 1 & T[Name] ? never : IsFunction<T[Name]> }[keyof T];

type IsFunction<T> = T extends (...args: never[]) => unknown ? true : never;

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

/** What `putMany` takes. An array is named apart, so that an error points at the value in it. */
export type Pairs<Value> =
  readonly (readonly [string, Value])[] | Iterable<readonly [string, Value]>;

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
