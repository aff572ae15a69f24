// Svelte hands back a whole object when one of its fields has changed. The other fields may be out of
// date, as after another tab's logout, so they are not written.

import { CacheError, quote } from '../../base/errors.js';
import { type Fields, isPlainObject } from '../../base/json.js';
import { entryOf } from '../../settings/entry-key.js';
import { checkedName, pathOf } from '../../settings/names.js';
import { difference } from '../../settings/stored-values.js';
import { assign, childOf, isSame, type Path, partAt, treeWith } from '../../settings/trees.js';
import { type AnySettings, logFailure, saveSetting } from '../shared/settings.js';

/** Where a copy of a setting comes from. */
export interface Origin {
  /** The value that it was made from. */
  shown: unknown;
  /** What the copy held when it was last saved, or else the same. */
  saved: unknown;
}

/** Saves what has changed in a copy. Its other fields are not transformed again. */
export function saveEdit(
  settings: AnySettings,
  name: string,
  { shown, saved }: Origin,
  edited: unknown,
): Promise<void> {
  const update = (all: Fields): Fields => {
    const root = pathOf(checkedName(name), all);
    const assignments = changedPaths(saved, edited).map((inner) => {
      const path = [...root, ...inner];
      const [now, before] = [partAt(all, path), partAt(saved, inner)];
      const isStale = !isSame(now, before) && !isSame(now, partAt(shown, inner));
      // An array is written whole, and would bring back the items that another writer has removed.
      if (Array.isArray(before) && isStale) throw staleError(path);
      return [path, partAt(edited, inner)] as const;
    });
    return assign(all, assignments);
  };
  return logFailure(settings, settings.update(update));
}

/** Sets the fields in which a new object differs from the one that was shown. Any other value is set whole. */
export function saveChangedFields(
  settings: AnySettings,
  name: string,
  shown: unknown,
  next: unknown,
): Promise<void> {
  if (!isPlainObject(shown) || !isPlainObject(next)) return saveSetting(settings, name, next);
  const path = pathOf(checkedName(name), settings.value);
  const patch = difference(shown, next, partAt(entryOf(settings).rules.defaults, path));
  return logFailure(settings, settings.set(treeWith(path, patch)));
}

function changedPaths(before: unknown, after: unknown, path: Path = []): Path[] {
  if (isSame(before, after)) return [];
  if (!isPlainObject(before) || !isPlainObject(after)) return [path];
  return Object.keys({ ...before, ...after }).flatMap((name) =>
    changedPaths(childOf(before, name), childOf(after, name), [...path, name]),
  );
}

function staleError(path: Path): CacheError {
  const message = `${quote(path.join('.'))} was changed elsewhere since it was shown, so this edit of it was not saved.`;
  return new CacheError('UPDATE_FAILED', message);
}
