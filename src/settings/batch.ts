// What a write of settings says about itself, and how that lets it be merged into a newer entry.

import type { CacheEntry, StoredEntry, WriteBatch } from '../backends/backend.js';
import { unreadIn, withUnread } from '../backends/unread.js';
import { applyFieldChange, type FieldChange, fieldChanges } from '../base/field-changes.js';
import {
  cloneJson,
  type Fields,
  isPlainObject,
  type JsonValue,
  jsonEqual,
  setOwn,
} from '../base/json.js';
import { recordIn, withoutChanged, withRecord } from './import-record.js';
import { removesPart } from './removals.js';
import { childOf, fieldsOf, isSame, type Path, partAt } from './trees.js';
import { stillUnread } from './typos.js';

/** A window's new entry, with what the main process needs to merge it into a newer one. */
export interface SettingsEdit {
  readonly entry: CacheEntry;
  /** Each setting that it changes, with the value that was stored for it, if any. */
  readonly changed: readonly { name: string; before?: unknown }[];
  /** Set if the new values may depend on the old ones, as after `update`. */
  readonly isUpdate: boolean;
}

/** A write that may carry a {@link SettingsEdit}. */
export interface SettingsBatch extends WriteBatch {
  readonly changed?: SettingsEdit['changed'] | undefined;
  readonly isUpdate?: boolean | undefined;
  /** Set if it also sets or resets a setting to what it saw there, which `changed` cannot show. */
  readonly restates?: boolean | undefined;
}

/** What every write of settings says besides its entry. */
export function describeWrite(stored: CacheEntry | undefined, entry: CacheEntry): WriteBatch {
  return { scrub: removesPart(stored?.payload, entry.payload) };
}

/** The settings in which two entries differ. */
export function changedSettings(
  stored: CacheEntry | undefined,
  entry: CacheEntry,
): SettingsEdit['changed'] {
  const old = fieldsOf(stored?.payload);
  const changes = fieldChanges(old, fieldsOf(entry.payload), (names) => names.length === 1);
  // A setting whose typo gives way has changed, even if its value has not.
  const settled = unreadIn(stored?.extra).filter((path) => !isUnread(entry, path));
  const paths = [...Array.from(changes, ({ names }) => names), ...settled];
  const names = new Set(paths.map(([name]) => name as string));
  return Array.from(names, (name) => ({ name, before: childOf(old, name) }));
}

/** Whether a change has named a setting that it has left as it was, or has named all of them. */
export function restates(before: Fields, after: Fields, named: readonly Path[] = []): boolean {
  return named.some(
    ([name]) => name === undefined || isSame(childOf(before, name), childOf(after, name)),
  );
}

function isUnread({ extra }: CacheEntry, path: readonly string[]): boolean {
  return unreadIn(extra).some((other) => jsonEqual(other, path));
}

/**
 * `stored` with the edit's changes made, or `undefined` if the two cannot be merged. Where both have
 * changed a field, the edit wins, unless it is an update.
 */
export function mergeEdit(edit: SettingsEdit, stored: StoredEntry): CacheEntry | undefined {
  const { entry, changed, isUpdate } = edit;
  if (stored.typeId !== entry.typeId) return undefined;
  if (!jsonEqual(unmergedExtra(stored), unmergedExtra(entry))) return undefined;

  const seen: Fields = {};
  const wanted: Fields = {};
  for (const { name, before } of changed) {
    setOwn(seen, name, before);
    setOwn(wanted, name, childOf(entry.payload, name));
  }
  const current = fieldsOf(stored.payload);
  const merged = cloneJson(current);
  // An object that is removed goes whole, with any field that was added to it meanwhile.
  for (const change of fieldChanges(seen, wanted, (_names, after) => after === undefined)) {
    // An update must not undo what it has not seen, as when two count up.
    if (isUpdate && isConflict(change, seen, current)) return undefined;
    applyFieldChange(merged, change);
  }
  const unread = stillUnread({ values: current, extra: stored.extra }, merged).filter(
    (path) => isUnread(entry, path) || !changed.some(({ name }) => name === path[0]),
  );
  const extra = withRecord(stored, [...recordIn(stored), ...recordIn(entry)]);
  return {
    ...entry,
    payload: merged as JsonValue,
    tags: stored.tags,
    extra: withUnread(extra, unread),
  };
}

/** The part of `extra` in which two writers must agree. */
function unmergedExtra(entry: CacheEntry): CacheEntry['extra'] {
  return withUnread(withoutChanged(entry), []);
}

/** Whether another writer has changed the same field, or has removed the object around it. */
function isConflict(change: FieldChange, seen: Fields, current: Fields): boolean {
  const { names, value, ifEmpty } = change;
  const around = names.slice(0, -1);
  if (isPlainObject(partAt(seen, around)) && !isPlainObject(partAt(current, around))) return true;
  const found = partAt(current, names);
  // Both may make the same object, and fill it with different fields.
  if (ifEmpty && isPlainObject(found)) return false;
  // Both may remove the same field of an object.
  if (around.length > 0 && value === undefined && found === undefined) return false;
  return !jsonEqual(partAt(seen, names), found);
}
