import { sharedKey } from '../base/copies.js';
import { checkOption } from '../base/errors.js';
import type { SettingsEntry } from './entry.js';

/**
 * The property under which a settings object has a function that returns its entry. A reactive proxy,
 * such as Vue's, would wrap the entry itself.
 */
export const ENTRY_KEY = /* @__PURE__ */ sharedKey('SettingsEntry.3');

/** The entry behind a settings object, which may be from another copy of this package. */
export function entryOf(settings: object): SettingsEntry {
  const entry: SettingsEntry | undefined = Object(settings)[ENTRY_KEY]?.();
  checkOption(entry, 'The first argument', 'what openSettings returned');
  return entry;
}
