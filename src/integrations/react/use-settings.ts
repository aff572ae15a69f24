import { useCallback } from 'react';
import type { DeepReadonly, Hint } from '../../cache/inference.js';
import type {
  Field,
  Known,
  NameAdvice,
  SettingKey,
  Settings,
  SettingValue,
} from '../../settings/types.js';
import { type AnySettings, type NewValue, saveSetting, valueOnServer } from '../shared/settings.js';
import { useStore } from './use-store.js';

/**
 * Replaces a setting with a value, or with what a function makes of the present one. The promise
 * resolves when it is on disk. A failure is logged too, so the promise can be ignored.
 */
export type SetSetting<Value, Input = Value> = (
  next: Input | ((current: Value) => Input),
) => Promise<void>;

type SettingState<Value, Input> = [value: Value, setValue: SetSetting<Value, Input>];

/**
 * All settings. The component renders again when any of them changes.
 *
 * @example
 * const { theme, zoom } = useSettings(settings);
 */
export function useSettings<T, Input>(settings: Settings<T, Input>): DeepReadonly<T> {
  const read = (): DeepReadonly<T> => settings.value;
  const readOnServer = (): DeepReadonly<T> =>
    valueOnServer(settings as AnySettings) as DeepReadonly<T>;
  return useStore(settings.subscribe, read, readOnServer);
}

/**
 * One setting as `[value, setValue]`. The component renders again only when that setting changes.
 *
 * The name may be an array that is made during render.
 *
 * @example
 * const [name, setName] = useSetting(settings, 'profile.name');
 */
export function useSetting<T, Input, const Name extends SettingKey<T>>(
  settings: Settings<T, Input>,
  name: Known<Name>,
): SettingState<DeepReadonly<SettingValue<T, Name>>, NewValue<T, Input, Name>>;
/** The same for a generic name. */
export function useSetting<T, Input, Name extends SettingKey<T>>(
  settings: Settings<T, Input>,
  name: Name | Hint<NameAdvice>,
): SettingState<DeepReadonly<SettingValue<T, Name>> & Field<T, Name>, NewValue<T, Input, Name>>;
export function useSetting(settings: AnySettings, given: string): SettingState<unknown, unknown> {
  const read = (): unknown => settings.get(given);
  // A name that is an array is a new one in each render, and the setter must stay the same.
  const nameAsText = JSON.stringify(given);
  const setValue = useCallback(
    (next: unknown) => {
      const name: string = JSON.parse(nameAsText);
      const value: unknown = typeof next === 'function' ? next(settings.get(name)) : next;
      return saveSetting(settings, name, value);
    },
    [settings, nameAsText],
  );
  return [useStore(settings.subscribe, read, () => valueOnServer(settings, given)), setValue];
}
