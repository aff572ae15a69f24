import { checkOption } from './errors.js';

/** Milliseconds, or a string such as `'500ms'`, `'30s'`, `'5m'`, `'1h'` or `'7d'`. */
export type Duration = number | `${number}${'ms' | 's' | 'm' | 'h' | 'd'}`;

const UNITS: Record<string, number> = { ms: 1, s: 1e3, m: 6e4, h: 36e5, d: 864e5 };

/** The milliseconds in a duration. Throws `INVALID_OPTION`, naming the option, for anything else. */
export function toMilliseconds(duration: Duration, name: string): number {
  const [, amount, unit = ''] = /^(.+?)(ms|[smhd])$/.exec(String(duration)) ?? [];
  const milliseconds =
    typeof duration === 'number' ? duration : Number(amount?.trim() || NaN) * (UNITS[unit] ?? NaN);
  checkOption(!Number.isNaN(milliseconds), name, "milliseconds or a string such as '30s' or '7d'");
  return milliseconds;
}
