import { checkOption } from '../base/errors.js';
import type { JsonValue } from '../base/json.js';

/** Functions that turn the payload of an older `typeId`, the property's name, into today's. */
export type CodecMigrations = {
  /** The migration from this `typeId`. Its parameter may be annotated with the old payload's type. */
  readonly [typeId: string]: { migrate(payload: unknown): unknown }['migrate'];
};

/** Turns a value into JSON and back. Both directions are synchronous. */
export interface CacheCodec<T> {
  /** Stored with each entry. Change it when the payload's shape changes. */
  readonly typeId: string;
  /** The payload for a value. Throw to refuse the value. */
  encode(value: T): JsonValue;
  /** The value in a payload. Throw to report the entry as corrupt. */
  decode(payload: JsonValue): T;
  /** How to read entries written under older `typeId`s. */
  readonly migrations?: CodecMigrations | undefined;
}

/**
 * Checks a hand-written codec and infers its value type.
 *
 * @example
 * const dateCodec = defineCodec({
 *   typeId: 'date',
 *   encode: (date: Date) => date.toISOString(),
 *   decode: (text: string) => new Date(text),
 * });
 */
export function defineCodec<T>(codec: CacheCodec<T>): CacheCodec<T> {
  checkOption(
    typeof codec?.typeId === 'string' &&
      codec.typeId !== '' &&
      typeof codec.encode === 'function' &&
      typeof codec.decode === 'function',
    'A codec',
    'an object with a typeId, encode and decode',
  );
  return codec;
}

/** The default codec: stores a JSON value as it is. It also reads the Dart package's `json:v1`. */
export const jsonCodec: CacheCodec<JsonValue> = {
  typeId: 'json',
  encode: (value) => value,
  decode: (payload) => payload,
  migrations: { 'json:v1': (payload: string): unknown => JSON.parse(payload) },
};
