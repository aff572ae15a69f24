// The app sees only what its schema makes of the stored values. It does not see invalid parts, those
// of another release, or the input of a transform. A change must not lose these by handing back what
// it saw.

import { type Fields, getOwn, isPlainObject } from '../base/json.js';
import { type Matches, matchEqualItems, matchItems } from './items.js';
import { isMerging } from './stored-values.js';
import {
  changedLeaves,
  childOf,
  fieldsOf,
  isContainer,
  isSame,
  mapParts,
  type Path,
  partAt,
} from './trees.js';

/** Three of the trees of `Resolved`. */
type Trees = Record<'full' | 'valid' | 'value', unknown>;

/** What those trees hold at one path. */
interface Place extends Trees {
  path: Path;
}

/** One pass over a patch. */
interface Pass {
  readonly isEdit: boolean;
  readonly dropped: Path[];
}

/**
 * `patch` with the hidden parts of the objects and arrays that it replaces, where it only adds to
 * them. With `isEdit`, as for `update`, also where it changes them. `dropped` has the items whose
 * hidden parts are lost although the edit may only have changed them.
 */
export function withHiddenParts(
  patch: Fields,
  { full, valid, value }: Trees,
  isEdit: boolean,
): { patch: Fields; dropped: Path[] } {
  const pass: Pass = { isEdit, dropped: [] };
  const restored = restoreInPatch(patch, { full, valid, value, path: [] }, pass);
  return { patch: restored, dropped: pass.dropped };
}

function restoreInPatch(patch: Fields, place: Place, pass: Pass): Fields {
  return mapParts(patch, (part, name) => {
    // A list that is set empty is emptied, even if it showed no item before.
    if (!pass.isEdit && isSame(part, [])) return part;
    if (isMerging(part)) return restoreInPatch(part, enter(place, name), pass);
    return restore(part, enter(place, name), pass);
  });
}

/** `next`, which replaces what is at `place`, with the hidden parts that it keeps. */
function restore(next: unknown, place: Place, pass: Pass): unknown {
  if (next === undefined) return undefined;
  if (pass.isEdit && isSame(next, place.value)) return asStored(place);
  if (Array.isArray(next)) return restoreItems(next, place, pass);
  if (isPlainObject(next)) return restoreFields(next, place, pass);
  return next;
}

function restoreFields(next: Fields, place: Place, pass: Pass): Fields {
  const { full, value } = place;
  if (!isPlainObject(value)) return next;
  const keepsHidden = pass.isEdit || onlyAddsTo(value, next);
  const hidden = keepsHidden ? hiddenFields(full, value) : {};
  const fields = mapParts(next, (field, name) => {
    if (field === undefined) return getOwn(hidden, name);
    return restore(field, enter(place, name), pass);
  });
  return { ...hidden, ...fields };
}

function restoreItems(next: unknown[], { full, valid, value, path }: Place, pass: Pass): unknown[] {
  if (!Array.isArray(full) || !Array.isArray(valid) || !Array.isArray(value)) return next;
  if (isSame(full, value)) return next;
  const shown: Place[] = [];
  const invalid: number[] = [];
  valid.forEach((item, index) => {
    if (item === undefined) {
      invalid.push(index);
      return;
    }
    const itemPath = [...path, `${index}`];
    shown.push({ full: full[index], valid: item, value: value[shown.length], path: itemPath });
  });
  // A schema that filters the items leaves no way to tell which is which.
  if (shown.length !== value.length) return next;

  const matches = pass.isEdit ? matchItems(value, next) : matchEqualItems(value, next);
  const items = next.map((item, at) => {
    const old = shown[matches[at] ?? -1];
    if (!old) return item;
    return pass.isEdit ? restore(item, old, pass) : asStored(old);
  });
  if (pass.isEdit) noteDropped(shown, next, matches, pass);

  const keepsEveryItem = matches.filter((match) => match !== undefined).length === shown.length;
  if (pass.isEdit || keepsEveryItem) {
    for (const index of invalid) items.splice(index, 0, full[index]);
  }
  return items;
}

/** With no new item that could be an edit of them, the items that are gone were plainly removed. */
function noteDropped(shown: Place[], next: unknown[], matches: Matches, { dropped }: Pass): void {
  const hasNewItem = next.some((item, at) => matches[at] === undefined && isContainer(item));
  if (!hasNewItem) return;
  const kept = new Set(matches);
  shown.forEach((item, index) => {
    if (!kept.has(index) && hasHiddenPart(item)) dropped.push(item.path);
  });
}

/** Whether something that is stored there is invalid, or unknown to the schema. */
function hasHiddenPart({ full, valid, value }: Place): boolean {
  return changedLeaves(full, value).some(
    (path) => partAt(valid, path) === undefined || partAt(value, path) === undefined,
  );
}

function hiddenFields(full: unknown, value: Fields): Fields {
  return mapParts(fieldsOf(full), (field, name) =>
    getOwn(value, name) === undefined ? field : undefined,
  );
}

function onlyAddsTo(value: Fields, next: Fields): boolean {
  return Object.keys(value).every((name) => isSame(value[name], getOwn(next, name)));
}

function asStored({ full, valid }: Place): unknown {
  return full === undefined ? valid : full;
}

function enter({ full, valid, value, path }: Place, name: string): Place {
  return {
    full: childOf(full, name),
    valid: childOf(valid, name),
    value: childOf(value, name),
    path: [...path, name],
  };
}
