// The record of imports is a list of strings in the settings' entry. Earlier releases look in it only
// for their own ids, and carry the rest along. It holds no value of any setting.
//
//   <id>                         This source has been imported.
//   due:<id>                     This one has failed or is slow, and is still to be imported.
//   changed:[<version>,<names>]  This setting was set or reset while an import was due.

import type { CacheEntry } from '../backends/backend.js';
import { isPlainObject } from '../base/json.js';
import { childOf, type Path } from './trees.js';
import { type Content, versionOf } from './versions.js';

/** An entry, or its content. */
type Holder = Pick<CacheEntry, 'extra'>;

const DUE = 'due:';
const CHANGED = 'changed:';

/** A setting, as one version of the settings names it. The empty path stands for all. */
export interface ChangedName {
  version: number;
  path: Path;
}

/** What each change has set or reset before an import could begin. */
export type EarlyChanges = Map<object, ChangedName[]>;

/** What a change makes of the settings, and the paths that it sets or resets. */
type Outcome = Partial<Content> & { named?: readonly Path[] };

/** The whole record. */
export function recordIn(holder: Holder | undefined): string[] {
  const imported = holder?.extra?.imported;
  return Array.isArray(imported) ? imported.map(String) : [];
}

/** The sources that have been imported. */
export function importedIn(holder: Holder | undefined): string[] {
  return recordIn(holder).filter((note) => !isDueNote(note) && !isChangedNote(note));
}

/** What the record says of a source that is due. */
export function dueNote(id: string): string {
  return DUE + id;
}

/** `extra` with another record. The changed names go with the last import that is due. */
export function withRecord({ extra }: Holder, notes: string[]): Holder['extra'] {
  const { imported: _old, ...others } = extra ?? {};
  const kept = notes.some(isDueNote) ? notes : notes.filter((note) => !isChangedNote(note));
  if (kept.length > 0) return { ...others, imported: [...new Set(kept)] };
  return Object.keys(others).length > 0 ? others : undefined;
}

/** What was set or reset while an import was due. */
export function changedIn(holder: Holder): ChangedName[] {
  return recordIn(holder)
    .filter(isChangedNote)
    .map((note) => {
      try {
        const [version, ...path] = JSON.parse(note.slice(CHANGED.length));
        if (Number.isSafeInteger(version)) return { version, path: path.map(String) };
      } catch {
        // A person has mistyped it.
      }
      // Nothing says what it named, so it stands for all.
      return { version: 0, path: [] };
    });
}

/** The settings that a change has named or removed. Any other that it has set hides an imported one. */
export function changedBy(before: Content, after: Outcome): ChangedName[] {
  const version = versionOf(after.typeId ?? before.typeId);
  const removed = removedPaths(before.values, after.values ?? before.values);
  return [...(after.named ?? []), ...removed].map((path) => ({ version, path }));
}

/** What the record says of a setting that has changed. */
export function changedNote({ version, path }: ChangedName): string {
  return CHANGED + JSON.stringify([version, ...path]);
}

/** While an import is due, adds to the record the settings that a change has named or removed. */
export function noteChanges<After extends Outcome>(before: Content, after: After): After {
  const record = recordIn(before);
  if (!record.some(isDueNote)) return after;
  const changed = changedBy(before, after);
  const notes = new Set([...record, ...changed.map(changedNote)]);
  for (const { version, path } of changed) {
    const noteAt = (depth: number): string => changedNote({ version, path: path.slice(0, depth) });
    const isCovered = path.some((_, depth) => notes.has(noteAt(depth)));
    if (isCovered) notes.delete(noteAt(path.length));
  }
  return { ...after, extra: withRecord(before, [...notes]) };
}

/** `extra` without the changed names, in which two writers may differ and still be merged. */
export function withoutChanged(holder: Holder): Holder['extra'] {
  const others = recordIn(holder).filter((note) => !isChangedNote(note));
  return withRecord(holder, others);
}

function removedPaths(before: unknown, after: unknown, path: Path = []): Path[] {
  if (before === after) return [];
  if (after === undefined) return [path];
  if (!isPlainObject(before)) return [];
  return Object.keys(before).flatMap((name) =>
    removedPaths(before[name], childOf(after, name), [...path, name]),
  );
}

function isDueNote(note: string): boolean {
  return note.startsWith(DUE);
}

function isChangedNote(note: string): boolean {
  return note.startsWith(CHANGED);
}
