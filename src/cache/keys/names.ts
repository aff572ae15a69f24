import { CacheError, checkOption, quote } from '../../base/errors.js';
import { limitError, MAX_NAME_LENGTH, MAX_TAGS } from '../../base/limits.js';

/** Joins namespace segments and the key. Refusing it inside either is what rules out collisions. */
export const SEPARATOR = '\x1f';

/** The stored form of a key, or of a namespace segment, under `prefix`. */
export function joinKey(prefix: string, name: string, what = 'A key'): string {
  checkName(name, what, prefix.length);
  if (name.includes(SEPARATOR)) {
    const message = `${what} may not hold U+001F, as ${quote(name)} does. Use namespace() to nest.`;
    throw new CacheError('INVALID_KEY', message, { key: name });
  }
  return prefix + name;
}

/** What every key in a namespace starts with. */
export function prefixOf(segments: readonly string[]): string {
  return segments.reduce((prefix, name) => joinKey(prefix, name, 'A namespace') + SEPARATOR, '');
}

/** The checked tags, each once. */
export function checkTags(tags: readonly string[], limit = MAX_TAGS): string[] {
  checkOption(Array.isArray(tags), 'tags', 'an array of strings');
  const unique = new Set<string>();
  for (const tag of tags) {
    checkName(tag, 'A tag', 0);
    if (unique.add(tag).size > limit) throw limitError('The tag list', '1,000 tags an entry');
  }
  return [...unique];
}

/** The items of a list. A string is refused, since it would pass for a list of its characters. */
export function listOf<T>(items: Iterable<T>, name: string): T[] {
  checkOption(typeof items === 'object' && items?.[Symbol.iterator], name, 'an array or iterable');
  return [...items];
}

/** Throws unless `name` is a non-empty string that fits the limit after a prefix of this length. */
export function checkName(
  name: unknown,
  what: string,
  prefixLength: number,
): asserts name is string {
  if (typeof name !== 'string' || name === '') {
    throw new CacheError('INVALID_KEY', `${what} must be a non-empty string.`);
  }
  if (prefixLength + name.length > MAX_NAME_LENGTH) throw limitError(what, '8,192 characters');
}
