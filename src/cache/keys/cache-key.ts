import { CacheError } from '../../base/errors.js';
import { isPlainObject } from '../../base/json.js';
import { limitError, MAX_DEPTH } from '../../base/limits.js';
import { sha256 } from './sha256.js';

/**
 * A 32-character key for these parts, the same on every runtime and in every release. The order of
 * an object's properties, or a Map's or Set's members, does not matter. It takes JSON values,
 * `undefined`, BigInt, Date, Map, Set, Uint8Array and anything with a `cacheKey()` method, and
 * throws `INVALID_KEY` for the rest.
 *
 * It is 128 bits of a SHA-256, and `1` is not `'1'`.
 *
 * @example
 * await cache.getOrFetch(cacheKey('search', { query, page }), () => search(query, page));
 */
export function cacheKey(...parts: unknown[]): string {
  return sha256(spell(parts, [])).slice(0, 32);
}

/** Spells a part so that no other has the same spelling. Keys in users' files depend on it. */
function spell(part: unknown, parents: unknown[]): string {
  if (typeof part === 'string') return `string${part.length}:${part}`;
  if (typeof part === 'function' || typeof part === 'symbol') throw refusal(`a ${typeof part}`);
  if (typeof part !== 'object' || part === null) {
    return `${typeof part}:${Object.is(part, -0) ? '-0' : String(part)};`;
  }
  if (parents.includes(part)) throw refusal('a cycle');
  if (parents.length > MAX_DEPTH) throw limitError('A key part', `${MAX_DEPTH} levels of nesting`);

  const path = [...parents, part];
  const each = (items: Iterable<unknown>): string[] =>
    Array.from(items, (item) => spell(item, path));
  const pairs = (items: Iterable<unknown[]>): string[] =>
    Array.from(items, (pair) => each(pair).join(''));
  const group = (kind: string, members: string[]): string => `${kind}(${members.join('')})`;
  const own = part as { cacheKey?: unknown };
  if (typeof own.cacheKey === 'function') return group('own', each([own.cacheKey()]));
  if (Array.isArray(part)) return group('array', each(part));
  if (part instanceof Date) return group('date', each([part.getTime()]));
  if (part instanceof Set) return group('set', each(part).sort());
  if (part instanceof Map) return group('map', pairs(part).sort());
  if (part instanceof Uint8Array) return group('bytes', [part.join()]);
  if (!isPlainObject(part)) throw refusal(`a ${part.constructor?.name || 'class instance'}`);
  if (Object.getOwnPropertySymbols(part).length > 0) throw refusal('a symbol');
  return group('object', pairs(Object.entries(part)).sort());
}

function refusal(what: string): CacheError {
  const message = `cacheKey cannot tell ${what} from another. Pass plain data, or add a cacheKey() method.`;
  return new CacheError('INVALID_KEY', message);
}
