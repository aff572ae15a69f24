import { applyFieldChange, fieldChanges } from '../../../base/field-changes.js';
import { type Fields, isPlainObject, type JsonValue } from '../../../base/json.js';
import { createRow, entryOf, type Row } from '../../row.js';

/**
 * What stays of settings that we have removed, if someone saved them again before our removal was
 * saved: an editor, or a process that took the lock over. They wrote the old values back along with
 * their own, so only the fields that they changed stay.
 */
export function removedAgain(removed: Row | undefined, theirs: Row | undefined): Row | undefined {
  if (!removed || !theirs) return theirs;
  const old = entryOf(removed);
  const { revision: _revision, ...entry } = entryOf(theirs);
  // After a migration, or under encryption, their fields cannot be told from the old ones.
  if (entry.typeId !== old.typeId || !isPlainObject(entry.payload)) return undefined;
  const changed: Fields = {};
  for (const change of fieldChanges(old.payload, entry.payload, () => false)) {
    applyFieldChange(changed, change);
  }
  return createRow({ ...entry, payload: changed as JsonValue, extra: undefined });
}
