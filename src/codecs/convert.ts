import { CacheError, messageOf, quote } from '../base/errors.js';
import { cloneJson, getOwn, type JsonValue } from '../base/json.js';
import { boundJson, measureJson } from '../base/measure.js';
import type { CacheCodec } from './codec.js';

/** A checked payload that shares nothing with `value`. */
export function encodeValue<T>(codec: CacheCodec<T>, value: T, key: string): JsonValue {
  try {
    const payload = codec.encode(value);
    boundJson(payload, key);
    return cloneJson(payload);
  } catch (cause) {
    // A codec that recurses overflows the stack on a deep value. In Zod that passes for an async check.
    const mayBeTooDeep =
      cause instanceof RangeError || (cause as CacheError)?.code === 'INVALID_OPTION';
    if (mayBeTooDeep) measureJson(value, key, { isAllowed: true });
    if (cause instanceof CacheError) throw cause;
    const message = `Codec ${quote(codec.typeId)} refused the value for ${quote(key)}: ${messageOf(cause)}`;
    throw new CacheError('ENCODE_FAILED', message, { key, cause });
  }
}

/** Whether `codec` reads entries of this type, directly or through a migration. */
export function canDecode<T>(codec: CacheCodec<T>, typeId: string): boolean {
  return typeId === codec.typeId || getOwn(codec.migrations ?? {}, typeId) !== undefined;
}

/** A value that shares nothing with `stored`. Throws `TYPE_MISMATCH` or `DECODE_FAILED`. */
export function decodeValue<T>(
  codec: CacheCodec<T>,
  stored: { typeId: string; payload: JsonValue },
  key: string,
): T {
  if (!canDecode(codec, stored.typeId)) throw typeMismatch(key, stored.typeId, codec.typeId);
  try {
    const payload = cloneJson(stored.payload);
    if (stored.typeId === codec.typeId) return codec.decode(payload);
    return codec.decode(codec.migrations?.[stored.typeId]?.(payload) as JsonValue);
  } catch (cause) {
    // A misconfigured codec says nothing about the entry, which must not be removed for it.
    if (cause instanceof CacheError && cause.code === 'INVALID_OPTION') throw cause;
    const message = `Codec ${quote(codec.typeId)} could not read ${quote(key)}: ${messageOf(cause)}`;
    throw new CacheError('DECODE_FAILED', message, { key, cause });
  }
}

/** The error for an entry of another type than the one asked for. */
export function typeMismatch(key: string, found: string, wanted: string): CacheError {
  const message = `${quote(key)} holds type ${quote(found)}, not ${quote(wanted)}. Pass its codec, or add a migration.`;
  return new CacheError('TYPE_MISMATCH', message, { key });
}
