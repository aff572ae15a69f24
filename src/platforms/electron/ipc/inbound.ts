// Nothing from a window is trusted. Each function here builds its result anew from the fields it
// has checked, and puts every key under `prefix`: the namespace that the window was given.

import type { CacheEntry, EntryFilter, Expiry, KeyRevision } from '../../../backends/backend.js';
import { recordOf } from '../../../backends/entry.js';
import { CacheError, checkOption } from '../../../base/errors.js';
import { type Fields, isPlainObject, type JsonValue } from '../../../base/json.js';
import { fileLimitError, MAX_FILE_BYTES } from '../../../base/limits.js';
import { measureJson } from '../../../base/measure.js';
import { checkName, checkTags } from '../../../cache/keys/names.js';
import type { SettingsBatch } from '../../../settings/batch.js';
import type { Request } from './protocol.js';

const METHODS: unknown[] = [
  'open',
  'read',
  'list',
  'write',
  'watch',
  'unwatch',
  'flush',
  'reload',
  'imports',
  'leave',
  'close',
];
const MAX_CONNECTION_LENGTH = 64;

/** A request whose `argument` is still to be checked. */
export function parseRequest(text: unknown): Request {
  checkOption(typeof text === 'string', 'A request', 'JSON text');
  if (text.length > MAX_FILE_BYTES) throw fileLimitError('The request');
  const { connection, id, method, argument } = fields(tryToParse(text), 'A request');
  const isShort = typeof connection === 'string' && connection.length <= MAX_CONNECTION_LENGTH;
  checkOption(isShort, 'connection', 'a short string');
  checkOption(METHODS.includes(method), 'method', `one of ${METHODS.join(', ')}`);
  return {
    connection,
    id: number(id, 'id'),
    method: method as Request['method'],
    argument,
  };
}

/** Each key once, so that a short request cannot ask for a huge reply. */
export function keysFrom(value: unknown, prefix: string): string[] {
  return [...new Set(list(value, 'keys').map((key) => keyFrom(key, prefix)))];
}

/** A filter that selects nothing outside the prefix. */
export function filterFrom(value: unknown, prefix: string): EntryFilter {
  const { keys, prefix: inner = '', tags, expiredAt } = fields(value, 'A filter');
  return {
    keys: optional(keys, () => keysFrom(keys, prefix)),
    prefix: inner === '' ? prefix : keyFrom(inner, prefix),
    tags: optional(tags, () => checkTags(tags as string[], Infinity)),
    expiredAt: optional(expiredAt, () => number(expiredAt, 'expiredAt')),
  };
}

/** A batch that reads and changes nothing outside the prefix. */
export function batchFrom(value: unknown, prefix: string): SettingsBatch {
  const {
    expect = [],
    erasuresSeen,
    remove,
    expire,
    put = [],
    scrub,
    changed,
    isUpdate,
    restates,
    discard = [],
    budget,
    sparePinned,
  } = fields(value, 'A batch');
  if (budget !== undefined) {
    // Eviction takes from the whole file.
    const message = 'A window may not evict. Set maxEntries or maxBytes in the main process.';
    throw new CacheError('ACCESS_DENIED', message);
  }
  return {
    expect: list(expect, 'expect').map((item) => revisionFrom(item, prefix)),
    erasuresSeen: optional(erasuresSeen, () => number(erasuresSeen, 'erasuresSeen')),
    remove: optional(remove, () => filterFrom(remove, prefix)),
    expire: optional(expire, () => expiryFrom(expire, prefix)),
    put: list(put, 'put').map((item) => entryFrom(item, prefix)),
    scrub: scrub === true,
    changed: optional(changed, () => list(changed, 'changed').map(changedFrom)),
    isUpdate: isUpdate === true,
    restates: restates === true,
    discard: list(discard, 'discard').map((item) => revisionFrom(item, prefix)),
    sparePinned: sparePinned === true || undefined,
  };
}

function expiryFrom(value: unknown, prefix: string): Expiry {
  const { tags, prefix: inner = '', at } = fields(value, 'An expiry');
  return {
    tags: checkTags(tags as string[], Infinity),
    prefix: inner === '' ? prefix : keyFrom(inner, prefix),
    at: number(at, 'at'),
  };
}

function entryFrom(value: unknown, prefix: string): CacheEntry {
  const { key, typeId, payload, createdAt, expiresAt, tags, staleUntil, pinned, extra } = fields(
    value,
    'An entry',
  );
  checkOption(typeof typeId === 'string', 'typeId', 'a string');
  checkOption(pinned === undefined || typeof pinned === 'boolean', 'pinned', 'a boolean');
  const entry = {
    key: keyFrom(key, prefix),
    typeId,
    payload: json(payload, key as string),
    createdAt: number(createdAt, 'createdAt'),
    expiresAt: expiresAt === null ? null : number(expiresAt, 'expiresAt'),
    tags: checkTags(tags as string[]),
    staleUntil: optional(staleUntil, () => number(staleUntil, 'staleUntil')),
    pinned: pinned || undefined,
  };
  if (extra === undefined) return entry;
  // In the file these lie beside the known fields, and one of the same name would replace it.
  const known = Object.keys(recordOf(entry));
  for (const [name, field] of Object.entries(fields(extra, 'extra'))) {
    checkOption(!known.includes(name), 'extra', `without the known field ${name}`);
    json(field, key as string);
  }
  return { ...entry, extra: extra as CacheEntry['extra'] };
}

function changedFrom(value: unknown): { name: string; before: unknown } {
  const { name, before } = fields(value, 'A changed setting');
  checkOption(typeof name === 'string', "A setting's name", 'a string');
  return { name, before: optional(before, () => json(before, name)) };
}

function revisionFrom(value: unknown, prefix: string): KeyRevision {
  const { key, revision } = fields(value, 'A condition');
  return {
    key: keyFrom(key, prefix),
    revision:
      revision === null || typeof revision === 'string' ? revision : number(revision, 'revision'),
  };
}

/** U+001F is allowed: it leads to a namespace below, and nothing leads up. */
function keyFrom(key: unknown, prefix: string): string {
  checkName(key, 'A key', prefix.length);
  return prefix + key;
}

/** Parsed text can still be too deep, or hold `1e999`. */
function json(value: unknown, key: string): JsonValue {
  measureJson(value, key);
  return value as JsonValue;
}

function fields(value: unknown, name: string): Fields {
  checkOption(isPlainObject(value), name, 'an object');
  return value;
}

function list(value: unknown, name: string): unknown[] {
  checkOption(Array.isArray(value), name, 'an array');
  return value;
}

function number(value: unknown, name: string): number {
  checkOption(Number.isFinite(value), name, 'a number');
  return value as number;
}

function optional<T>(value: unknown, check: () => T): T | undefined {
  return value === undefined ? undefined : check();
}

function tryToParse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
