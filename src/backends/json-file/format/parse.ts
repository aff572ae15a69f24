import { CacheError, messageOf, quote } from '../../../base/errors.js';
import { type Fields, isPlainObject, type JsonValue, setOwn } from '../../../base/json.js';
import { MAX_DEPTH, MAX_NAME_LENGTH, MAX_TAGS } from '../../../base/limits.js';
import { createRow, type Row } from '../../entry-table.js';
import { parseLenientJson, toStrictJson } from './lenient-json.js';
import { decodeText } from './text.js';

/** The format version that this release writes, and the highest it reads. */
export const SCHEMA_VERSION = 1;

/** What a cache file holds. */
export interface FileContent {
  rows: Map<string, Row>;
  /** Top-level fields that this release does not know. */
  extra: Fields;
  /** What could not be read exactly. If there is any, a rewrite would lose something. */
  losses: string[];
}

const FILE_FIELDS = new Set(['schemaVersion', 'entries', 'tagIndex']);
const ENTRY_FIELDS = new Set(
  'key typeId payload createdAt expiresAt tags staleUntil pinned'.split(' '),
);
const ISO_DATE = /^\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d)?)?$/;

/** Set while reading a file when a number is too large for every integer near it to be exact. */
interface Findings {
  hugeNumber?: boolean;
}

/** The content of a file that does not exist. */
export function emptyContent(): FileContent {
  return { rows: new Map(), extra: {}, losses: [] };
}

/** Reads a cache file's bytes. Throws `FILE_CORRUPT`, `NOT_A_CACHE_FILE` or `UNSUPPORTED_VERSION`. */
export function parseCacheFile(bytes: Uint8Array, path: string): FileContent {
  const { text, guessed, root } = parseJson(bytes, path);
  const entries = entriesOf(root, path);
  const rows = new Map<string, Row>();
  const losses = guessed ? ['it is not UTF-8 and was read as Windows-1252'] : [];
  const findings: Findings = {};

  for (const key of Object.keys(entries)) {
    try {
      rows.set(key, parseEntry(key, entries[key], findings));
    } catch (error) {
      losses.push(`entry ${quote(key)} was left out (${messageOf(error)})`);
    }
  }
  let extra: Fields | undefined;
  try {
    extra = unknownFields(root as Fields, FILE_FIELDS, findings);
  } catch (error) {
    losses.push(`its unknown fields were left out (${messageOf(error)})`);
  }
  if (findings.hugeNumber && hasRoundedInteger(text))
    losses.push('an integer past 2^53 was rounded');
  return { rows, extra: extra ?? {}, losses };
}

function parseJson(
  bytes: Uint8Array,
  path: string,
): { text: string; guessed?: boolean; root: unknown } {
  try {
    if (bytes.length === 0) throw new Error('empty');
    const decoded = decodeText(bytes);
    return { ...decoded, root: parseLenientJson(decoded.text) };
  } catch (cause) {
    const message = `${path} is damaged (${messageOf(cause)}).`;
    throw new CacheError('FILE_CORRUPT', message, { path, cause });
  }
}

function entriesOf(root: unknown, path: string): Fields {
  if (isPlainObject(root)) {
    const { schemaVersion } = root;
    const entries = root.entries ?? {};
    const version = typeof schemaVersion === 'object' ? NaN : Number(schemaVersion);
    if (version > SCHEMA_VERSION) {
      const message = `${path} has format version ${version}. Update the app to open it.`;
      throw new CacheError('UNSUPPORTED_VERSION', message, { path });
    }
    if (isPlainObject(entries) && isCacheFile(root, entries, version)) return entries;
  }
  const message = `${path} is JSON, but not a cache file. Move it, or choose another path.`;
  throw new CacheError('NOT_A_CACHE_FILE', message, { path });
}

/** Other programs' JSON has a `schemaVersion` or `entries` too, so one of them is not enough. */
function isCacheFile(root: Fields, entries: Fields, version: number): boolean {
  if (version === SCHEMA_VERSION && root.entries !== undefined) return true;
  const records = Object.values(entries);
  if (records.length === 0) return Object.keys(root).every((name) => FILE_FIELDS.has(name));
  return records.some((record) => isPlainObject(record) && 'payload' in record);
}

/** Reads one stored entry, filling in the optional fields. Throws if it is malformed. */
export function parseEntry(key: string, record: unknown, findings: Findings = {}): Row {
  if (!isPlainObject(record) || record.payload === undefined) throw new Error('no payload');
  const { payload, pinned } = record;
  const typeId = record.typeId ?? 'json';
  const tags = record.tags ?? [];
  if (!isName(key)) throw new Error('bad key');
  if (typeof typeId !== 'string') throw new Error('bad typeId');
  if (!Array.isArray(tags) || tags.length > MAX_TAGS || !tags.every(isName)) {
    throw new Error('bad tags');
  }
  if (typeof (pinned ?? false) !== 'boolean') throw new Error('bad pinned');
  checkValue(payload, 0, findings);
  const entry = {
    key,
    typeId,
    payload: payload as JsonValue,
    createdAt: parseTime(record.createdAt, 'createdAt') ?? 0,
    expiresAt: parseTime(record.expiresAt, 'expiresAt') ?? null,
    tags: tags.length > 1 ? [...new Set(tags)] : tags,
    staleUntil: parseTime(record.staleUntil, 'staleUntil'),
    pinned: pinned ? true : undefined,
    extra: unknownFields(record, ENTRY_FIELDS, findings),
  };
  return createRow(entry, false);
}

function isName(name: unknown): name is string {
  return typeof name === 'string' && name !== '' && name.length <= MAX_NAME_LENGTH;
}

function parseTime(time: unknown, name: string): number | undefined {
  if (time === undefined || time === null) return undefined;
  if (typeof time === 'string' && /^\d{12,15}$/.test(time)) return Number(time);
  const isDate = typeof time === 'string' && ISO_DATE.test(time);
  const milliseconds = isDate ? Date.parse(time.replace(' ', 'T')) : time;
  if (!Number.isFinite(milliseconds)) throw new Error(`${name} is not a time`);
  return milliseconds as number;
}

function unknownFields(
  record: Fields,
  known: Set<string>,
  findings: Findings,
): Record<string, JsonValue> | undefined {
  let extra: Record<string, JsonValue> | undefined;
  for (const name in record) {
    if (known.has(name)) continue;
    checkValue(record[name], 0, findings);
    extra ??= {};
    setOwn(extra, name, record[name]);
  }
  return extra;
}

/** Refuses what `JSON.parse` accepts but the cache could not copy or write again. */
function checkValue(value: unknown, depth: number, findings: Findings): void {
  if (typeof value === 'number') {
    if (Math.abs(value) <= Number.MAX_SAFE_INTEGER) return;
    if (!Number.isFinite(value)) throw new Error('a number is out of range');
    findings.hugeNumber = true;
  } else if (typeof value === 'object' && value !== null) {
    if (depth === MAX_DEPTH) throw new Error(`past the limit of ${MAX_DEPTH} levels of nesting`);
    if (Array.isArray(value)) for (const item of value) checkValue(item, depth + 1, findings);
    else for (const name in value) checkValue((value as Fields)[name], depth + 1, findings);
  }
}

/** Dart has 64-bit integers, which JavaScript would write back with other digits. */
function hasRoundedInteger(text: string): boolean {
  let rounded = false;
  toStrictJson(text, (literal) => {
    rounded ||= /^-?\d{16,}$/.test(literal) && String(Number(literal)) !== literal;
  });
  return rounded;
}
