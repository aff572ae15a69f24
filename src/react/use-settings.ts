import { useCallback, useSyncExternalStore } from 'react';
import { messageOf } from '../base/errors.js';
import type { DeepReadonly } from '../cache/inference.js';
import { entryOf } from '../settings/entry-key.js';
import type { SettingInput, SettingName, Settings, SettingValue } from '../settings/types.js';

/**
 * Replaces a setting with a value, or with what a function makes of the present one. The promise
 * resolves when it is on disk. A failure is logged too, so the promise can be ignored.
 */
export type SetSetting<Value, Input = Value> = (
  next: Input | ((current: Value) => Input),
) => Promise<void>;

/**
 * All settings. The component renders again when any of them changes.
 *
 * @example
 * const { theme, zoom } = useSettings(settings);
 */
export function useSettings<T, Input>(settings: Settings<T, Input>): DeepReadonly<T> {
  const read = (): DeepReadonly<T> => settings.value;
  return useSyncExternalStore(settings.subscribe, read, read);
}

/**
 * One setting as `[value, setValue]`. The component renders again only when that setting changes.
 *
 * @example
 * const [name, setName] = useSetting(settings, 'profile.name');
 */
export function useSetting<T, Input, Name extends SettingName<T>>(
  settings: Settings<T, Input>,
  name: Name,
): [
  value: DeepReadonly<SettingValue<T, Name>>,
  setValue: SetSetting<DeepReadonly<SettingValue<T, Name>>, SettingInput<Input, Name> | undefined>,
];
export function useSetting(
  settings: Settings<Record<string, unknown>>,
  name: string,
): [unknown, SetSetting<unknown>] {
  const { log } = entryOf(settings).view.core.config;
  const read = (): unknown => settings.get(name);
  const setValue = useCallback(
    (next: unknown) => {
      const value: unknown = typeof next === 'function' ? next(settings.get(name)) : next;
      const saving = settings.set(name, value);
      saving.catch((error: unknown) => log(messageOf(error), error));
      return saving;
    },
    [settings, name, log],
  );
  return [useSyncExternalStore(settings.subscribe, read, read), setValue];
}
