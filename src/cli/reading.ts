// The commands that change nothing on disk.

import type { CacheEntry } from '../backends/backend.js';
import { isExpired, matcher } from '../backends/entry.js';
import { entryOf } from '../backends/row.js';
import { type JsonValue, stringifyJson } from '../base/json.js';
import { prefixOf, SEPARATOR } from '../cache/keys/names.js';
import { jsonCodec } from '../codecs/codec.js';
import { decodeValue } from '../codecs/convert.js';
import { CommandError, EXIT, type Report, type Request } from './command.js';
import { showExpiry, showKey, showName, showNames, showSize, showValue } from './format.js';
import { findEntry, missingKey, settingIn } from './lookup.js';
import { contentOf, filesBeside, survey } from './survey.js';
import { table } from './terminal.js';

/** How many names `info` shows in one line. */
const MOST_NAMES = 8;

/** Sums up the file, even a damaged one. */
export async function info(request: Request): Promise<Report> {
  const { now } = request;
  const { disk, bytes, content, problems } = await survey(request);
  const entries = [...(content?.rows.values() ?? [])];
  const summary = content && {
    entries: entries.length,
    expired: entries.filter((entry) => isExpired(entry, now)).length,
    pinned: entries.filter((entry) => entry.pinned).length,
    namespaces: distinct(entries.flatMap(({ key }) => key.split(SEPARATOR, 2).slice(0, -1))),
    types: distinct(entries.map(({ typeId }) => typeId)),
    tags: distinct(entries.flatMap(({ tags }) => tags)),
  };
  const beside = await filesBeside(disk);

  const sound = problems.length === 0;
  const rows = [
    ['File', disk.file],
    ['Size', showSize(bytes)],
    ['State', sound ? 'sound' : 'damaged'],
    ...problems.map((problem) => ['', problem]),
  ];
  if (summary) {
    rows.push(
      ['Entries', `${summary.entries} (${summary.expired} expired, ${summary.pinned} pinned)`],
      ['Namespaces', someNames(summary.namespaces)],
      ['Types', someNames(summary.types)],
      ['Tags', someNames(summary.tags)],
    );
  }
  beside.forEach((file, index) => {
    rows.push([index === 0 ? 'Beside it' : '', `${file.name} (${showSize(file.bytes)})`]);
  });
  return {
    json: { path: disk.file, bytes, sound, problems, ...summary, sideFiles: beside },
    lines: () => table(rows),
    exitCode: sound ? EXIT.ok : EXIT.damaged,
  };
}

/** Lists the entries in a namespace and below it. */
export async function list(request: Request): Promise<Report> {
  const { namespace, tags, now } = request;
  const entries = (await entriesIn(request))
    .filter(matcher({ prefix: prefixOf(namespace), tags }))
    .sort((a, b) => (a.key < b.key ? -1 : 1));
  const rowOf = (entry: CacheEntry): string[] => [
    showKey(entry.key),
    showName(entry.typeId),
    showSize(sizeOf(entry)),
    showExpiry(entry, now),
    showNames(entry.tags),
  ];
  return {
    json: entries.map((entry) => describe(entry, now)),
    lines: () => table([['KEY', 'TYPE', 'SIZE', 'EXPIRES', 'TAGS'], ...entries.map(rowOf)], [2]),
  };
}

/** Prints one value, or one setting. */
export async function get(request: Request): Promise<Report> {
  const { operands, namespace, setting, allowExpired, now } = request;
  const all = await entriesIn(request);
  const entry = findEntry(all, request);
  if (!entry) throw missingKey(prefixOf(namespace) + operands[0], all, request);
  if (isExpired(entry, now) && !allowExpired) {
    const message = `${showKey(entry.key)} has expired. Add --allow-expired to see its value.`;
    throw new CommandError('CACHE_MISS', message);
  }
  const value = setting === undefined ? readableValue(entry) : settingIn(entry, setting);
  return { json: { ...describe(entry, now), setting, value }, lines: () => showValue(value) };
}

/** Tells whether the whole file can be read exactly. */
export async function verify(request: Request): Promise<Report> {
  const { disk, typos, ...found } = await survey(request);
  const problems = [...found.problems, ...typos];
  const sound = problems.length === 0;
  return {
    json: { path: disk.file, sound, problems },
    lines: () => [
      `${sound ? 'Sound' : 'Damaged'}: ${disk.file}`,
      ...problems.map((problem) => `  ${problem}`),
    ],
    exitCode: sound ? EXIT.ok : EXIT.damaged,
  };
}

async function entriesIn(request: Request): Promise<CacheEntry[]> {
  const found = await survey(request);
  const { rows } = contentOf(found);
  for (const problem of [...found.problems, ...found.typos]) request.warn(problem);
  return [...rows.values()].map(entryOf);
}

function describe(entry: CacheEntry, now: number): object {
  const { typeId, createdAt, expiresAt, staleUntil = null, pinned = false, tags } = entry;
  const namespace = entry.key.split(SEPARATOR);
  const key = namespace.pop();
  const times = { createdAt, expiresAt, staleUntil, expired: isExpired(entry, now) };
  return { namespace, key, typeId, bytes: sizeOf(entry), ...times, pinned, tags };
}

/** The value where the default codec reads it. Other codecs are the app's, so else the payload. */
function readableValue(entry: CacheEntry): JsonValue {
  try {
    return decodeValue(jsonCodec, entry, entry.key);
  } catch {
    return entry.payload;
  }
}

function sizeOf({ payload }: CacheEntry): number {
  return Buffer.byteLength(stringifyJson(payload));
}

function distinct(names: string[]): string[] {
  return [...new Set(names)].sort();
}

function someNames(names: string[]): string {
  const more = names.length > MOST_NAMES ? ` and ${names.length - MOST_NAMES} more` : '';
  return names.length === 0 ? '(none)' : showNames(names.slice(0, MOST_NAMES)) + more;
}
