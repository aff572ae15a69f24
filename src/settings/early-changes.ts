// An import cannot begin before the files are read. The record of imports does not say yet that it is
// due, so what the app changes meanwhile is noted in memory.

import type { EntryFilter } from '../backends/backend.js';
import { matcher, standInFor } from '../backends/entry.js';
import type { Unsubscribe } from '../base/listeners.js';
import { ignore } from '../base/logger.js';
import type { SettingsEntry } from './entry.js';
import type { EarlyChanges } from './import-record.js';

/** Has each import that begins before the returned function is called leave out what changes from now on. */
export function expectImport(entry: SettingsEntry): Unsubscribe {
  const changes: EarlyChanges = new Map();
  entry.earlyChanges.add(changes);
  const stopJoining = entry.view.core.joinErasures(async (filter, writing) => {
    if (!removesSettings(entry, filter)) return;
    changes.set(writing, [{ version: 0, path: [] }]);
    await writing.then(ignore, () => changes.delete(writing));
  });
  return () => {
    entry.earlyChanges.delete(changes);
    stopJoining();
  };
}

/** Whether a removal takes these settings. */
export function removesSettings({ fullKey }: SettingsEntry, filter: EntryFilter): boolean {
  return matcher(filter)(standInFor(fullKey));
}
