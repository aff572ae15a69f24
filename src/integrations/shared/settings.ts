import { messageOf } from '../../base/errors.js';
import type { Fields } from '../../base/json.js';
import { entryOf } from '../../settings/entry-key.js';
import { checkedName, valueAt } from '../../settings/names.js';
import { resolve } from '../../settings/rules.js';
import type { OtherInput, SettingInput, Settings } from '../../settings/types.js';

/** What a binding takes for a setting. `undefined` resets it. */
export type NewValue<T, Input, Name> =
  SettingInput<Input, Name> | OtherInput<T, Input, Name> | undefined;

/** Settings without their types. */
export type AnySettings = Settings<Record<string, unknown>>;

const defaults = new WeakMap<object, Fields>();

/** Sets a setting, and logs a failure, since a form awaits nothing. */
export function saveSetting(settings: AnySettings, name: string, value: unknown): Promise<void> {
  return logFailure(settings, settings.set(name, value));
}

/** Logs the failure of a save, and returns the same promise. */
export function logFailure(settings: AnySettings, saving: Promise<void>): Promise<void> {
  const { log } = entryOf(settings).view.core.config;
  saving.catch((error: unknown) => log(messageOf(error), error));
  return saving;
}

/** One setting, or all, as a server renders them: the defaults, if it has no access to the storage. */
export function valueOnServer(settings: AnySettings, name?: string): unknown {
  const entry = entryOf(settings);
  if (!entry.view.core.file?.isClientOnly)
    return name === undefined ? settings.value : settings.get(name);
  const value = defaults.get(entry) ?? resolve({}, entry.rules).value;
  defaults.set(entry, value);
  return name === undefined ? value : valueAt(value, checkedName(name));
}
