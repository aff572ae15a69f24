import { CacheError, quote } from './errors.js';
import type { Fields } from './json.js';
import { ignore, type Logger, safeLogger } from './logger.js';

/** The warnings that each logger has had. */
const warnings = new WeakMap<Logger, Set<string>>();

/**
 * Logs each option that is not `known`, once for each logger, with the nearest known name. It is
 * not refused, since a working program may pass one. `logger` is the user's, if they gave one.
 */
export function warnOfUnknownOptions(
  options: object | undefined,
  known: readonly string[],
  logger?: Logger,
): void {
  for (const name in options) {
    if (!known.includes(name) && (options as Fields)[name] !== undefined) warn(name, known, logger);
  }
}

/** Throws `INVALID_OPTION` for an option that is not `known`. `part` is the option that holds them, if any. */
export function refuseUnknownOptions(
  options: object,
  known: readonly string[],
  part?: string,
): void {
  for (const [name, value] of Object.entries(options)) {
    if (known.includes(name) || value === undefined) continue;
    const place = part ? ` in ${part}` : ' here';
    const message = `There is no option ${quote(name)}${place}. The options are ${known.join(', ')}.`;
    throw new CacheError('INVALID_OPTION', message);
  }
}

/** The named options alone, to pass on to a function that knows no others. */
export function pickOptions<T extends object, K extends keyof T>(
  options: T,
  names: readonly K[],
): Pick<T, K> {
  const given = names.filter((name) => name in options);
  return Object.fromEntries(given.map((name) => [name, options[name]])) as Pick<T, K>;
}

function warn(name: string, known: readonly string[], logger: Logger | undefined): void {
  const owner = typeof logger === 'function' ? logger : ignore;
  const seen = warnings.get(owner) ?? new Set();
  const warning = `${name} ${known}`;
  if (seen.has(warning)) return;
  warnings.set(owner, seen.add(warning));
  safeLogger(logger)(
    `The option ${quote(name)} is unknown here and was ignored. ${adviceOn(name, known)}`,
  );
}

function adviceOn(name: string, known: readonly string[]): string {
  // This is electron-store's option, and whoever passes it believes that their data is protected.
  if (name === 'encryptionKey') {
    return 'So nothing is encrypted. To encrypt, pass decorators: [withEncryption(cipher)].';
  }
  const nearest = known.reduce((a, b) => (similarity(name, b) > similarity(name, a) ? b : a));
  return `The nearest known one is "${nearest}".`;
}

/** How many pairs of adjacent letters two names share, for their length, in any case. */
function similarity(a: string, b: string): number {
  const padded = ` ${a} `.toLowerCase();
  const other = ` ${b} `.toLowerCase();
  let shared = 0;
  for (let at = 1; at < other.length; at++) {
    if (padded.includes(other.slice(at - 1, at + 1))) shared++;
  }
  return shared / (padded.length + other.length);
}
