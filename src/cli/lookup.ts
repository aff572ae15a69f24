// Finds the entry or the setting that a command line names.

import type { CacheEntry } from '../backends/backend.js';
import { matcher } from '../backends/entry.js';
import { settingsVersion } from '../backends/settings-type.js';
import { CacheError } from '../base/errors.js';
import type { JsonValue } from '../base/json.js';
import { prefixOf } from '../cache/keys/names.js';
import { type Name, valueAt } from '../settings/names.js';
import { unmarked } from '../settings/stored-values.js';
import { fieldsOf } from '../settings/trees.js';
import { CommandError, type Request } from './command.js';
import { showKey, showName } from './format.js';

const MOST_NAMED = 5;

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
  return settingsVersion(typeId) !== undefined;
}

/** The name that `--setting` gives: a dot path, or the name of each level as a JSON array. */
export function nameIn(text: string): Name {
  if (!/^\[\s*"/.test(text)) return text;
  try {
    return (JSON.parse(text) as unknown[]).map(String);
  } catch {
    throw new CommandError(
      'USAGE',
      `--setting must be a name, or JSON such as '["zoom","a.org"]'.`,
    );
  }
}

/** A sentence that names the settings in the file and how to reach them, if there are any. */
export function whereSettingsAre(all: CacheEntry[]): string | undefined {
  // Encrypted settings have another type, but are pinned too.
  const keys = all.filter((entry) => entry.pinned || isSettings(entry)).map(({ key }) => key);
  if (keys.length === 0) return undefined;
  const more = keys.length > MOST_NAMED ? ` and ${keys.length - MOST_NAMED} more` : '';
  const named = keys.slice(0, MOST_NAMED).map(showKey).join(', ');
  return `The file has settings under ${named}${more}. Give that as KEY, or use --namespace.`;
}

/** The stored value of one setting. Throws if there is none. */
export function settingIn(entry: CacheEntry, name: string): JsonValue {
  if (!isSettings(entry)) {
    const message = `${showKey(entry.key)} holds type ${showName(entry.typeId)}, not settings.`;
    throw new CacheError('TYPE_MISMATCH', message);
  }
  const value = valueAt(unmarked(fieldsOf(entry.payload)), nameIn(name));
  if (value !== undefined) return value as JsonValue;
  const message = `No value is stored for ${showName(name)}, so the app uses its default.`;
  throw new CommandError('CACHE_MISS', message);
}

/** The error for a key that is not in the file. If settings were meant, it says where they are. */
export function missingKey(key: string, all: CacheEntry[], { setting }: Request): CommandError {
  const advice = setting !== undefined || key === 'settings' ? whereSettingsAre(all) : undefined;
  return new CommandError(
    'CACHE_MISS',
    `There is no key ${showKey(key)}.${advice ? ` ${advice}` : ''}`,
  );
}
