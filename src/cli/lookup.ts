// Finds the entry or the setting that a command line names.

import type { CacheEntry } from '../backends/backend.js';
import { matcher } from '../backends/entry.js';
import { CacheError } from '../base/errors.js';
import type { JsonValue } from '../base/json.js';
import { prefixOf } from '../cache/keys/names.js';
import { valueAt } from '../settings/names.js';
import { fieldsOf, unmarked } from '../settings/stored-values.js';
import { CommandError, type Request } from './command.js';
import { showKey, showName } from './format.js';

/** The entry whose key is the first operand, as it is stored or else as `list` shows it. */
export function findEntry(all: CacheEntry[], request: Request): CacheEntry | undefined {
  const [name = ''] = request.operands;
  const prefix = prefixOf(request.namespace);
  const entries = all.filter(matcher({ prefix }));
  // The shown form reaches keys that cannot be typed, such as one with a NUL.
  return (
    entries.find(({ key }) => key === prefix + name) ??
    entries.find(({ key }) => showKey(key.slice(prefix.length)) === name)
  );
}

/** Whether an entry holds settings, of any version. */
export function isSettings({ typeId }: CacheEntry): boolean {
  return /^settings:v\d+$/.test(typeId);
}

/** The stored value of one setting. Throws if there is none. */
export function settingIn(entry: CacheEntry, name: string): JsonValue {
  if (!isSettings(entry)) {
    const message = `${showKey(entry.key)} holds type ${showName(entry.typeId)}, not settings.`;
    throw new CacheError('TYPE_MISMATCH', message);
  }
  const value = valueAt(unmarked(fieldsOf(entry.payload)), name);
  if (value !== undefined) return value as JsonValue;
  const message = `No value is stored for ${showName(name)}, so the app uses its default.`;
  throw new CommandError('CACHE_MISS', message);
}

/** The error for a key that is not in the file. */
export function missingKey(key: string): CommandError {
  return new CommandError('CACHE_MISS', `There is no key ${showKey(key)}.`);
}
