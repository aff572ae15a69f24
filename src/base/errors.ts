import { recognizeAcrossCopies } from './copies.js';

/**
 * What went wrong, as a stable name to branch on. Messages may change; codes do not.
 * The manual's Errors page explains each.
 */
export type CacheErrorCode =
  | 'INVALID_KEY'
  | 'INVALID_OPTION'
  | 'ENCODE_FAILED'
  | 'DECODE_FAILED'
  | 'TYPE_MISMATCH'
  | 'READ_FAILED'
  | 'WRITE_FAILED'
  | 'FILE_CORRUPT'
  | 'NOT_A_CACHE_FILE'
  | 'UNSUPPORTED_VERSION'
  | 'LIMIT_EXCEEDED'
  | 'LOCK_TIMEOUT'
  | 'CLOSED'
  | 'CACHE_MISS'
  | 'FETCH_FAILED'
  | 'FETCH_TIMEOUT'
  | 'UPDATE_FAILED'
  | 'MIGRATION_FAILED'
  | 'DECRYPT_FAILED'
  | 'ENCRYPTION_UNAVAILABLE'
  | 'CIRCUIT_OPEN'
  | 'ACCESS_DENIED';

/** What a {@link CacheError} is about. */
export interface CacheErrorDetails {
  /** The key concerned. */
  key?: string | undefined;
  /** The file concerned. */
  path?: string | undefined;
  /** The error underneath. */
  cause?: unknown;
}

/**
 * The one error this package raises. Branch on `code`.
 *
 * `instanceof` also holds for an error from a second copy of the package.
 *
 * @example
 * if (error instanceof CacheError && error.code === 'WRITE_FAILED') showDiskFullDialog();
 */
export class CacheError extends Error {
  /** Always `'CacheError'`. */
  override readonly name: string = 'CacheError';
  /** What went wrong. */
  readonly code: CacheErrorCode;
  /** The key concerned, if there is one. */
  declare readonly key?: string;
  /** The file concerned, if there is one. */
  declare readonly path?: string;

  /** For custom backends and file systems that report errors as the built-in ones do. */
  constructor(code: CacheErrorCode, message: string, details: CacheErrorDetails = {}) {
    super(message);
    this.code = code;
    // Assigned, not passed to `super`: older Hermes ignores an Error's `cause` option.
    Object.assign(this, details);
  }
}

recognizeAcrossCopies(CacheError, 'CacheError');

/** The message of anything thrown. Tauri, for one, throws plain strings. */
export function messageOf(error: unknown): string {
  return String((error as Partial<Error> | undefined)?.message ?? error);
}

/** Quotes a user's text for a message, shortened and with control characters escaped. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 80 ? `${text.slice(0, 80)}…` : text).replace(
    /[\x7f-\x9f]/g,
    (control) => `\\u00${control.charCodeAt(0).toString(16)}`,
  );
}

/** Throws `INVALID_OPTION` unless `valid`. */
export function checkOption(valid: unknown, name: string, expected: string): asserts valid {
  if (!valid) throw new CacheError('INVALID_OPTION', `${name} must be ${expected}.`);
}

/** Throws `INVALID_OPTION` unless a call's options are an object. */
export function checkOptions(options: unknown): void {
  checkOption(typeof options === 'object' && options !== null, 'The options', 'an object');
}

/** Throws `INVALID_OPTION` unless each named option is absent or has this `typeof`. */
export function checkTypes<T>(options: T, type: string, ...names: (keyof T & string)[]): void {
  for (const name of names) {
    checkOption(options[name] === undefined || typeof options[name] === type, name, `a ${type}`);
  }
}

/** The error for any use after `close`. */
export function closedError(): CacheError {
  return new CacheError('CLOSED', 'The cache is closed. Open it again to use it.');
}
