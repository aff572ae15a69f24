import type { Unsubscribe } from '../base/listeners.js';
import type { DeepReadonly } from '../cache/inference.js';
import type { SettingsMigrations } from './versions.js';

/** Any of the fields of `T`, at any level. An array is given whole. */
export type SettingsPatch<T> = T extends readonly unknown[]
  ? DeepReadonly<T>
  : T extends object
    ? { readonly [Name in keyof T]?: SettingsPatch<T[Name]> | undefined }
    : T;

/** Options of {@link openSettings}. */
export interface SettingsOptions<Defaults> {
  /** The value of everything that the user has not chosen. It is never stored. */
  defaults: Defaults;
  /** The cache key to store the choices under. Default `'settings'`. */
  key?: string | undefined;
  /** The version of the settings' shape. Default: the highest migration's number, or 0. */
  version?: number | undefined;
  /** How to bring older choices up to date. A version with no migration needs no change. */
  migrations?: SettingsMigrations | undefined;
}

/**
 * Typed settings, read synchronously. A change shows once it is saved. The functions need no
 * `this`, so they can be passed around. `Input` differs from `T` only where the schema transforms.
 */
export interface Settings<T, Input = T> {
  /** All settings, deeply frozen. It is the same object until something changes. */
  readonly value: DeepReadonly<T>;
  /** One setting. */
  get<Name extends keyof T>(name: Name): DeepReadonly<T[Name]>;
  /** Validates and saves choices. Objects merge, arrays replace, and `undefined` resets. */
  set(patch: SettingsPatch<Input>): Promise<void>;
  /**
   * Saves what `change` alters, atomically. It gets a copy of the latest settings and may run more
   * than once. A setting that it leaves out stays as it is; one that it makes `undefined` is reset.
   */
  update(change: (current: T) => Partial<T>): Promise<void>;
  /** Forgets the choices for these settings, or for all if none is named. */
  reset(...names: (keyof T & string)[]): Promise<void>;
  /** Calls `listener` after each change, with the new `value`. */
  subscribe(listener: (value: DeepReadonly<T>) => void): Unsubscribe;
}
