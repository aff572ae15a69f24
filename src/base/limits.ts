import { CacheError, type CacheErrorDetails } from './errors.js';

/** The most characters in a key (with its namespace) or a tag. */
export const MAX_NAME_LENGTH = 8192;
/** The most tags on one entry. */
export const MAX_TAGS = 1000;
/** The most arrays and objects nested in one another. */
export const MAX_DEPTH = 256;
/** The largest file. It stays well under the longest string an engine can parse. */
export const MAX_FILE_BYTES = 256 * 1024 * 1024;

/** The error for `what` being past `limit`. */
export function limitError(what: string, limit: string, details?: CacheErrorDetails): CacheError {
  return new CacheError('LIMIT_EXCEEDED', `${what} is past the limit of ${limit}.`, details);
}

/** The error for data that no file could hold. */
export function fileLimitError(what: string, details?: CacheErrorDetails): CacheError {
  return limitError(what, '256 MiB a file; store less, or use several files', details);
}
