// Expo takes URIs, in which `%`, `#` and `?` have a meaning. The backend compares and joins names as
// plain text, so it is given plain paths, and they become URIs only on their way to Expo.

import { CacheError, checkOption } from '../../base/errors.js';
import { namesIn } from '../shared/paths.js';

/** The one plain path for a `file:` URI or an absolute path. */
export function toPath(location: string): string {
  const scheme = /^file:(\/\/)?/.exec(location)?.[0];
  const path = scheme ? recode(decodeURIComponent, location.slice(scheme.length)) : location;
  checkOption(path.startsWith('/'), 'path', 'a file: URI or an absolute path');
  return `/${namesIn(path).join('/')}`;
}

/** The one `file:` URI for a `file:` URI or an absolute path. */
export function toUri(location: string): string {
  const names = namesIn(toPath(location)).map((name) => recode(encodeURIComponent, name));
  return `file:///${names.join('/')}`;
}

function recode(convert: (text: string) => string, text: string): string {
  try {
    return convert(text);
  } catch (cause) {
    const message = 'The path must be well-formed text, with % written as %25 in a URI.';
    throw new CacheError('INVALID_OPTION', message, { cause });
  }
}
