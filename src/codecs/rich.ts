/**
 * A codec for what JSON cannot hold. It needs the optional peer `superjson`.
 *
 * @module typed-cache-json/rich
 */

import { SuperJSON, type SuperJSONResult } from 'superjson';
import type { JsonValue } from '../base/json.js';
import type { CacheCodec } from './codec.js';

/** An instance of our own, so that what an app registers globally cannot change the file. */
function createSerializer(): SuperJSON {
  const serializer = new SuperJSON();
  // superjson alone would write a Node Buffer under a name that it cannot read back.
  serializer.registerCustom<Uint8Array, string>(
    {
      isApplicable: (value): value is Uint8Array => value instanceof Uint8Array,
      serialize: (bytes) => btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join('')),
      deserialize: (text) => Uint8Array.from(atob(text), (character) => character.charCodeAt(0)),
    },
    'bytes',
  );
  return serializer;
}

const serializer = /* @__PURE__ */ createSerializer();

/**
 * Keeps Date, Map, Set, BigInt, bytes, RegExp, NaN and `undefined` inside a value. A Buffer comes
 * back as a Uint8Array. Functions and other class instances are refused.
 *
 * superjson also refuses properties named `__proto__`, `constructor` or `prototype`.
 *
 * @example
 * await cache.put('seen', new Map([['ana', new Date()]]), { codec: richCodec });
 */
export const richCodec: CacheCodec<unknown> = {
  typeId: 'rich:v1',
  encode(value) {
    const payload = serializer.serialize(value);
    // What cannot be read back would later be removed as corrupt, so it is refused now.
    serializer.deserialize(payload);
    return payload as unknown as JsonValue;
  },
  decode: (payload) => serializer.deserialize(payload as unknown as SuperJSONResult),
};
