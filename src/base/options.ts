import { quote } from './errors.js';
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
  const nearest = known.reduce((a, b) => (distance(name, b) < distance(name, a) ? b : a));
  safeLogger(logger)(
    `The option ${quote(name)} is unknown here and was ignored. The nearest known one is "${nearest}".`,
  );
}

/** The share of their letters that two names do not have in common, in order and in any case. */
function distance(a: string, b: string): number {
  // The longest common subsequence, so that `codec` is nearer to `defaultCodec` than to `clock`.
  let row: number[] = [];
  for (const letter of a.toLowerCase()) {
    const above = row;
    row = [];
    [...b.toLowerCase()].forEach((other, at) => {
      row[at] =
        letter === other ? (above[at - 1] ?? 0) + 1 : Math.max(above[at] ?? 0, row[at - 1] ?? 0);
    });
  }
  return 1 - (2 * (row.pop() ?? 0)) / (a.length + b.length);
}
