import type { CacheEntry } from '../backends/backend.js';
import { settingsType, settingsVersion } from '../backends/settings-type.js';
import { CacheError, checkOption, messageOf, quote } from '../base/errors.js';
import { cloneJson, type Fields, isPlainObject, jsonEqual } from '../base/json.js';
import { jsonCodec } from '../codecs/codec.js';
import { canDecode, decodeValue, typeMismatch } from '../codecs/convert.js';
import { rememberLast } from './remember.js';
import { checkedJson, isMarked, replacing, unmarked, withDatesAsText } from './stored-values.js';
import { childOf, fieldsOf, mapParts } from './trees.js';
import type { SettingsOptions } from './types.js';

/** What the settings' entry holds. It is never changed in place. */
export interface Content {
  /** It holds the version, which leaves the payload as plain values. */
  readonly typeId: string;
  readonly values: Fields;
  readonly extra?: CacheEntry['extra'];
}

/** How one app's settings are versioned in their entry. */
export interface Versions {
  /** The `typeId` of this release's version. */
  typeId: string;
  /** An entry's content, migrated. Throws for another type, and for a newer version unless allowed. */
  read(entry: Pick<CacheEntry, 'typeId' | 'payload' | 'extra'> | undefined): Content;
  /** Runs the migrations that lead from one version to another. */
  migrate(values: Fields, from: number, to: number): Fields;
}

/** The version in the `typeId` of settings. */
export function versionOf(typeId: string): number {
  return Number(/\d+$/.exec(typeId));
}

/** Checks the options that concern versions. */
export function versionsOf(
  key: string,
  options: Partial<SettingsOptions<unknown>> & { schema?: unknown },
): Versions {
  const { migrations = {}, allowNewerVersion } = options;
  const steps = Object.keys(migrations)
    .map(Number)
    .sort((a, b) => a - b);
  const version = options.version ?? Math.max(0, ...steps);
  const typeId = settingsType(version);
  const isStep = (step: number): boolean =>
    step >= 1 && step <= version && typeof migrations[step] === 'function';
  checkOption(steps.every(isStep), 'migrations', 'functions numbered from 1 up to version');
  checkOption(Number.isSafeInteger(version) && version >= 0, 'version', 'a whole number');

  const runStep = (values: Fields, step: number): Fields => {
    try {
      return keepingMarks(values, (plain) => migrations[step]?.(plain));
    } catch (cause) {
      const message = `Settings migration ${step} failed, and nothing was changed: ${messageOf(cause)}`;
      throw new CacheError('MIGRATION_FAILED', message, { key, cause });
    }
  };
  const runSteps: Versions['migrate'] = (values, from, to) =>
    steps.filter((step) => step > from && step <= to).reduce(runStep, values);
  // Remembered, so that what is saved is what was shown, even if a migration makes up an id.
  const migrate = rememberLast(([values, from]: [Fields, number]) => {
    const migrated = runSteps(values, from, version);
    // Only a schema reads a Date back.
    return checkedJson([], options.schema ? withDatesAsText(migrated) : migrated, key) as Fields;
  }, jsonEqual);

  const read: Versions['read'] = (entry) => {
    if (!entry) return { typeId, values: {}, extra: undefined };
    const { payload, extra } = entry;
    const from = settingsVersion(entry.typeId);
    // An object that the app stored with `put` before it used settings counts as version 0.
    if (from === undefined) {
      return { typeId, values: migrate([objectPutAt(key, entry, typeId), 0]), extra };
    }

    if (from < version) {
      return { typeId, values: isPlainObject(payload) ? migrate([payload, from]) : {}, extra };
    }
    if (from === version) return { typeId: entry.typeId, values: fieldsOf(payload), extra };
    if (allowNewerVersion && isPlainObject(payload)) {
      return { typeId: entry.typeId, values: payload, extra };
    }
    const message = `Settings ${quote(key)} are of version ${from}, and this app knows ${version}. Update the app, give the same version wherever they are opened, or set allowNewerVersion.`;
    throw new CacheError('UNSUPPORTED_VERSION', message, { key });
  };
  return { typeId, read, migrate: runSteps };
}

/** The object in an entry that `put` has written. Throws for any other value. */
function objectPutAt(
  key: string,
  entry: Pick<CacheEntry, 'typeId' | 'payload'>,
  typeId: string,
): Fields {
  if (canDecode(jsonCodec, entry.typeId)) {
    const value = decodeValue(jsonCodec, entry, key);
    if (isPlainObject(value)) return value;
  }
  throw typeMismatch(key, entry.typeId, typeId);
}

/** Runs a migration on the user's data alone. An object that replaced its default still does. */
function keepingMarks(values: Fields, migration: (plain: Fields) => unknown): Fields {
  const plain = cloneJson(unmarked(values));
  const marks: Marks = { objects: new Set(), shapes: new Set() };
  collectMarks(values, plain, marks);
  const migrated = migration(plain);
  if (!isPlainObject(migrated)) throw new Error('it must return the new values as an object');
  return cloneJson(withMarks(migrated, values, marks) as Fields);
}

/** A marked object that has moved is known by its identity, or else by the names of its fields. */
interface Marks {
  objects: Set<unknown>;
  shapes: Set<string>;
}

function collectMarks(stored: unknown, copy: unknown, marks: Marks): void {
  if (isMarked(stored)) {
    marks.objects.add(copy);
    marks.shapes.add(shapeOf(copy as Fields));
  }
  for (const [name, field] of Object.entries(fieldsOf(stored))) {
    collectMarks(field, childOf(copy, name), marks);
  }
}

/** `value` with its marks back. `old` is what was stored in its place. */
function withMarks(value: unknown, old: unknown, marks: Marks): unknown {
  if (!isPlainObject(value)) return value;
  const fields = mapParts(value, (field, name) => withMarks(field, childOf(old, name), marks));
  return wasMarked(value, old, marks) ? replacing(fields) : fields;
}

function wasMarked(value: Fields, old: unknown, { objects, shapes }: Marks): boolean {
  if (old) return isMarked(old);
  if (objects.has(value)) return true;
  // All empty objects look alike.
  const shape = shapeOf(value);
  return shape !== '' && shapes.has(shape);
}

function shapeOf(fields: Fields): string {
  return Object.keys(fields).sort().join();
}
