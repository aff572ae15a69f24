import type { EntryInfo } from '../backends/backend.js';
import { isExpired } from '../backends/entry.js';
import { type JsonValue, stringifyJson } from '../base/json.js';
import { SEPARATOR } from '../cache/keys/names.js';
import { escapeControls } from './terminal.js';

const SIZE_UNITS = ['B', 'KiB', 'MiB', 'GiB'];
const TIME_UNITS: [string, number][] = [
  ['y', 365.25 * 864e5],
  ['d', 864e5],
  ['h', 36e5],
  ['m', 6e4],
  ['s', 1e3],
];

/** A name, in JSON's quotes if without them it could be mistaken for another or for several. */
export function showName(name: string): string {
  const isPlain = /^[^\s",]+$/.test(name) && escapeControls(name) === name;
  return isPlain ? name : escapeControls(JSON.stringify(name));
}

/** Several names, such as an entry's tags. */
export function showNames(names: readonly string[]): string {
  return names.map(showName).join(', ');
}

/** A whole key, as `users / 42 / name`. No two keys are shown alike. */
export function showKey(key: string): string {
  return key.split(SEPARATOR).map(showName).join(' / ');
}

/** A number of bytes, as `512 B` or `1.5 KiB`. */
export function showSize(bytes: number): string {
  let unit = 0;
  while (bytes / 1024 ** unit >= 1023.95 && unit < SIZE_UNITS.length - 1) unit++;
  return `${(bytes / 1024 ** unit).toFixed(unit === 0 ? 0 : 1)} ${SIZE_UNITS[unit]}`;
}

/** When an entry expires, as `in 2h (2027-01-15 10:00Z)`. */
export function showExpiry(entry: EntryInfo, now: number): string {
  const { expiresAt, pinned } = entry;
  if (pinned) return 'never (pinned)';
  if (expiresAt === null) return 'never';
  // A hand-edited time may lie beyond what a Date can hold.
  const date = new Date(expiresAt).toJSON()?.replace(/T(\d\d:\d\d).*/, ' $1Z');
  if (!date) return isExpired(entry, now) ? 'expired' : 'never';
  const span = showSpan(Math.abs(expiresAt - now));
  return isExpired(entry, now) ? `expired ${span} ago (${date})` : `in ${span} (${date})`;
}

/** A value as indented JSON. */
export function showValue(value: JsonValue): string[] {
  const exact = stringifyJson(value);
  // They differ where the value holds -0, which only the one-line form keeps.
  return exact === JSON.stringify(value) ? JSON.stringify(value, null, 2).split('\n') : [exact];
}

/** A number of entries, as `1 entry` or `2 expired entries`. */
export function showCount(count: number, kind = ''): string {
  return `${count} ${kind && `${kind} `}${count === 1 ? 'entry' : 'entries'}`;
}

function showSpan(milliseconds: number): string {
  const [unit, length] = TIME_UNITS.find(([, size]) => milliseconds >= size) ?? ['ms', 1];
  return `${Math.round(milliseconds / length)}${unit}`;
}
