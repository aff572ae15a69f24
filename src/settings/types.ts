import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { JsonValue } from '../base/json.js';
import type { Unsubscribe } from '../base/listeners.js';
import type { SettingsProblem } from '../base/problems.js';
import type { DeepReadonly, Hint } from '../cache/inference.js';

/** Any of the fields of `T`, at any level. An array is given whole. */
export type SettingsPatch<T> = T extends readonly unknown[] | Date
  ? DeepReadonly<T>
  : T extends object
    ? { readonly [Name in keyof T]?: SettingsPatch<T[Name]> | Untyped<T[Name]> | undefined }
    : T;

/** `Partial<T>`, with a hint where a default has no type. */
type Updated<T> = {
  [Name in keyof T]?:
    | Untyped<T[Name]>
    | (0 extends 1 & T[Name] ? T[Name] : [T[Name]] extends [never[]] ? Readonly<T[Name]> : T[Name]);
};

/** If `T` comes from a default of `[]` or `null`, a hint that the compiler's error then shows. */
type Untyped<T> = 0 extends 1 & T
  ? never
  : [T] extends [readonly never[]]
    ? readonly Hint<'A default of [] has no type. Write [] as string[], or give a schema.'>[]
    : [T] extends [null]
      ? Hint<'A default of null has no type. Write null as string | null, or give a schema.'>
      : never;

/** It stands beside the valid names in the compiler's error for another. */
export type NameAdvice = 'Correct the name, or add it to the defaults.';

/**
 * The name of a setting in `T`: a field, or a path such as `'window.width'`, up to six levels deep.
 * Where a type holds itself, any path may follow.
 *
 * A field whose own name holds a dot wins. If it has no value yet, the name is split at each dot
 * unless the schema refuses that. `set` refuses a path through another value, except `null`,
 * `false` or a field whose default is an object. A backslash escapes nothing and `[0]` is no index,
 * so `set` and `reset` refuse a new name with `\.` or `[0]` in it.
 */
export type SettingName<T> = NamesIn<T, []>;

/** A setting in `T` by the name of each level, such as `['zoom', host]`. These may hold any text. */
export type SettingPath<T> = PathsIn<T, []>;

/** Any way to name a setting in `T`. A `keyof T` fits it even where `T` is generic. */
export type SettingKey<T> = keyof T | SettingName<T> | SettingPath<T>;

type NamesIn<T, Above extends unknown[]> = Above['length'] extends 6
  ? never
  : T extends Leaf
    ? never
    : T extends object
      ? IsAmong<T, Above> extends true
        ? (keyof T & string) | `${keyof T & string}.${string}`
        : {
            [Name in keyof T & string]: Name | `${Name}.${NamesIn<T[Name], [...Above, T]>}`;
          }[keyof T & string]
      : never;

type PathsIn<T, Above extends unknown[]> = Above['length'] extends 6
  ? never
  : T extends Leaf
    ? never
    : T extends object
      ? IsAmong<T, Above> extends true
        ? readonly [keyof T & Step, ...Step[]]
        : {
            [Name in keyof T & Step]:
              | readonly [Name]
              | readonly [Name, ...PathsIn<T[Name], [...Above, T]>];
          }[keyof T & Step]
      : never;

type Step = string | number;

/** What is one setting, whatever it holds. */
type Leaf = readonly unknown[] | Date | ((...args: never[]) => unknown);

/** Whether `T` itself is one of `Types`. Listing every path of a recursive type would have no end. */
type IsAmong<T, Types extends unknown[]> = true extends {
  [Index in keyof Types]: [T, keyof T, Types[Index], keyof Types[Index]] extends [
    Types[Index],
    keyof Types[Index],
    T,
    keyof T,
  ]
    ? true
    : false;
}[number]
  ? true
  : false;

/** The type of the setting `Name` in `T`. It includes `undefined` if the setting can be missing. */
export type SettingValue<T, Name> = Name extends string
  ? AtName<T, Name>
  : AtPath<T, Name extends readonly unknown[] ? Name : [Name]>;

type AtName<T, Name extends string> = T extends object
  ? Name extends keyof T
    ? string extends keyof T
      ? InRecord<T[Name], Name> | undefined
      : T[Name]
    : [Nested<T, Name>] extends [never]
      ? undefined
      : Nested<T, Name>
  : undefined;

type AtPath<T, Path> = Path extends readonly [infer Name, ...infer Rest]
  ? T extends object
    ? Name extends keyof T
      ? (Rest extends [] ? T[Name] : AtPath<T[Name], Rest>) | MissingMember<T>
      : undefined
    : undefined
  : undefined;

type MissingMember<T> = string extends keyof T
  ? undefined
  : number extends keyof T
    ? undefined
    : never;

type Nested<T, Name extends string> = {
  [Head in keyof T & string]: Name extends `${Head}.${infer Rest}`
    ? SettingValue<T[Head], Rest>
    : never;
}[keyof T & string];

/** In a record, `'a.b'` is the field `b` of the member `a` if members have one, and else a member. */
type InRecord<Member, Name> = Name extends `${string}.${infer Rest}`
  ? Rest extends SettingName<Member>
    ? SettingValue<Member, Rest>
    : Member
  : Member;

/** What `set` takes for the setting `Name`. */
export type SettingInput<T, Name> =
  DeepReadonly<SettingValue<T, Name>> | Untyped<SettingValue<T, Name>>;

/** What `set` takes besides a {@link SettingInput}, where a schema makes a `T` of an `Input`. */
export type OtherInput<T, Input, Name> =
  // A generic key takes the type of its field. The test only keeps arrays of names out.
  | ([Field<Record<keyof Input, true>, Name>] extends [true] ? Readonly<Field<Input, Name>> : never)
  // A Date is stored as text.
  | (string extends SettingValue<Input, Name> ? Extract<SettingValue<T, Name>, Date> : never);

/** `T[Name]` for a key of `T`. Unlike a conditional type, it serves where `Name` is generic. */
export type Field<T, Name> = T[Name & keyof T];

/** A name that is not generic. One that is goes on to the next overload, which knows it as a key. */
export type Known<Name> = Name & ([Name] extends [never] ? never : unknown);

/** What can be set without a schema. Only a schema can turn stored text back into a Date. */
export type WithoutDates<T> = T extends JsonValue | ((...args: never[]) => unknown)
  ? T
  : T extends Date
    ? T & Hint<'A Date needs a schema, such as z.coerce.date(). Without one, store a number.'>
    : T extends object
      ? { [Name in keyof T]: WithoutDates<T[Name]> }
      : T;

/** The options without a schema, for a `T` that holds a Date. */
export type OptionsWithDates<T> = SettingsOptions<T> & { schema?: undefined } & ([T] extends [
    WithoutDates<T>,
  ]
    ? never
    : unknown);

/**
 * Under each number n, the function that turns the values stored by version n - 1 into those of
 * version n. It gets only the values that were set, so any field may be missing.
 */
export type SettingsMigrations = {
  /** The migration to this version. Its parameter may be annotated with the old values' type. */
  readonly [version: number]: { migrate(values: Record<string, unknown>): object }['migrate'];
};

/** Options of {@link openSettings}. */
export interface SettingsOptions<Defaults> {
  /** The value of everything that has not been set. It is never stored. */
  defaults: Defaults;
  /**
   * The cache key to store the settings under. Default `'settings'`.
   *
   * Settings never expire and are never evicted, but the cache's `clear` and `remove` do remove
   * them. An object that the app stored under this key with `put` is taken over as version 0.
   */
  key?: string | undefined;
  /** The version of the settings' shape. Default: the highest migration's number, or 0. */
  version?: number | undefined;
  /**
   * How to bring older values up to date. A version with no migration needs no change.
   *
   * Opening asynchronously waits until the result is saved. If another process holds the lock for
   * over half a second, the app starts on the migrated values, and the cache's `close` waits for
   * the save. If the save fails, the result is used all the same, and saved with the next change.
   */
  migrations?: SettingsMigrations | undefined;
  /**
   * Start on what can be read of a newer version's settings, as after a rollback. Writes change only
   * what they set, and the version stays. Default `false`: `UNSUPPORTED_VERSION`.
   *
   * `reset()` then spares the settings that this release does not know.
   */
  allowNewerVersion?: boolean | undefined;
  /**
   * Returns the settings that another store holds, if any. It runs until it has once succeeded. What
   * is valid is kept beneath what the user has set, and counts as version 0. `openSettings` waits for a
   * promise, and `openSettingsSync` shows its values when they come.
   *
   * - Finding nothing counts as success. The record of that survives `reset()`, and its copy in the
   *   `.imported` file survives `clear()`. To import again while you develop, delete both files.
   * - A late import leaves out what was set or reset since it was first tried. After `reset()` or
   *   `clear()`, or if the settings' file has been lost meanwhile, it brings nothing.
   * - An object comes over as it was. A field that it lacks is taken from the defaults only if the
   *   schema requires it.
   */
  importFrom?: (() => object | undefined | PromiseLike<object | undefined>) | undefined;
}

/** How an import ended. */
export interface ImportResult {
  /**
   * `'not-saved'` means that the values are in use but not on disk, as in a read-only folder. The
   * next save includes them, or else the next start imports them again.
   */
  status: 'imported' | 'already-imported' | 'not-found' | 'not-saved';
  /** The parts left out as invalid or unknown to the schema, such as `'window.width'` or `'keys.2'`. */
  skipped: string[];
}

/** What `settings.export()` returns. It is plain JSON. */
export type ExportedSettings = {
  /** The version of the settings' shape. */
  version: number;
  /** The values that were set. Defaults are left out. */
  values: { [name: string]: JsonValue };
};

/** Options of {@link openSettings} with a schema. `defaults` is optional if the schema has them all. */
export type SchemaSettingsOptions<Schema extends StandardSchemaV1> = {
  /**
   * A synchronous Standard Schema for the whole object, as from Zod, Valibot or ArkType.
   *
   * Its defaults, transforms and complaints each concern only their own field. A default is stored
   * only if it is generated: it differs between two runs, or is the present time. A change runs the
   * schema once, or a few times if it writes what the schema fills in, or while a stored part is
   * invalid.
   *
   * A list that breaks a rule as a whole keeps the earliest items that fit. In one of over 100
   * items, a long run of invalid ones may also hide a few valid items after it.
   */
  schema: Schema;
} & (Record<never, never> extends StandardSchemaV1.InferInput<Schema>
  ? Partial<SettingsOptions<DeepReadonly<StandardSchemaV1.InferInput<Schema>>>>
  : SettingsOptions<DeepReadonly<StandardSchemaV1.InferInput<Schema>>>);

type Listener<Value> = (value: Value, previous: Value) => void;

/**
 * Typed settings, read synchronously. A change shows at once, and its promise resolves when it is on
 * disk. If the save fails, that change is taken back. The functions need no `this`, so they can be
 * passed around. `Input` differs from `T` only where the schema transforms or has defaults.
 *
 * @example
 * settings.watch('window.width', (width) => resize(width));
 * await settings.set('window.width', 900);
 * settings.get('window.width'); // 900
 */
export interface Settings<T, Input = T> {
  /** All settings, deeply frozen. It is the same object until something changes. */
  readonly value: DeepReadonly<T>;
  /** One setting, or `fallback` if it is `undefined`. */
  get<const Name extends SettingKey<T>, Fallback = Exclude<SettingValue<T, Name>, undefined>>(
    name: Known<Name>,
    fallback: Fallback | Exclude<SettingValue<T, Name>, undefined>,
  ): DeepReadonly<Exclude<SettingValue<T, Name>, undefined>> | Fallback;
  /** The same for a generic name. */
  get<Name extends SettingKey<T>, Fallback = Exclude<SettingValue<T, Name>, undefined>>(
    name: Name,
    fallback: Fallback | Exclude<SettingValue<T, Name>, undefined>,
  ):
    | (DeepReadonly<Exclude<SettingValue<T, Name>, undefined>> &
        (NonNullable<Field<T, Name>> | (Field<T, Name> & null)))
    | Fallback;
  /** One setting at the top level. */
  get<Name extends keyof T>(name: Known<Name>): DeepReadonly<T[Name]>;
  /** The same for a generic name. */
  get<Name extends keyof T>(name: Name | Hint<NameAdvice>): DeepReadonly<T[Name]> & T[Name];
  /** One setting by its path, such as `'window.width'` or `['zoom', host]`. */
  get<const Name extends SettingName<T> | SettingPath<T>>(
    name: Name | Hint<NameAdvice>,
  ): DeepReadonly<SettingValue<T, Name>>;
  /**
   * Replaces one setting. `undefined` resets it.
   *
   * - Changes in quick succession share a write, and setting the stored value again writes nothing.
   * - A field or item that is removed or emptied, by a migration too, is left in no file. A value
   *   that is only replaced stays in the backup for one more commit.
   * - An object that lacks a field of its default is stored whole, marked `"$replace": true`, and
   *   no longer follows that default. Migrations do not see the mark, and it stays. A field of your
   *   own with that name is `ENCODE_FAILED`, except inside an array.
   * - Stored parts that the schema hides stay in items that are unchanged, and in objects that are
   *   only added to. Setting or resetting that very field removes them.
   */
  set<
    const Name extends
      | keyof Input
      | SettingName<Input>
      | SettingPath<Input>
      | keyof T
      | SettingName<T>
      | SettingPath<T>,
  >(
    name: Name | Hint<NameAdvice>,
    value: SettingInput<Input, Name> | OtherInput<T, Input, Name> | undefined,
  ): Promise<void>;
  /**
   * Sets several settings together. Objects merge, arrays replace, and `undefined` resets.
   *
   * A patch cannot remove a field that a default has, as when a union changes its kind. `set(name,
   * value)` and `update` can. Parts that the schema hides stay.
   */
  set(patch: SettingsPatch<Input>): Promise<void>;
  /**
   * Saves what `change` alters, atomically. It gets a copy of the latest settings and may run more
   * than once. A setting that it leaves out stays as it is; one that it makes `undefined` is reset.
   *
   * `change` is synchronous. What it leaves alone stays as it is stored, also the parts that the
   * schema hides, unless keeping those would undo the change. In a list they stay in the items that
   * are unchanged or have the same `id`. An edited item with no `id` counts as new: its hidden
   * parts go, which is logged, and all its fields pass the schema again.
   */
  update(change: (current: T) => Updated<T>): Promise<void>;
  /** Returns these settings to their defaults, or all if none is named. */
  reset(...names: SettingKey<T>[]): Promise<void>;
  /** Calls `listener` after each change, with the new `value` and the one before it. */
  subscribe(listener: (value: DeepReadonly<T>, previous: DeepReadonly<T>) => void): Unsubscribe;
  /** Calls `listener` after each change to one setting, or to anything inside it. */
  watch<const Name extends SettingKey<T>>(
    name: Known<Name>,
    listener: Listener<DeepReadonly<SettingValue<T, Name>>>,
  ): Unsubscribe;
  /** The same for a generic name. */
  watch<Name extends SettingKey<T>>(
    name: Name | Hint<NameAdvice>,
    listener: Listener<DeepReadonly<SettingValue<T, Name>> & Field<T, Name>>,
  ): Unsubscribe;
  /**
   * What is wrong with the stored settings now, such as a typo in their file or a value that the schema
   * refuses. It is frozen, and is the same array until it changes.
   *
   * At most 100 typos are listed, and as many refused values and misspelt names. A name of one
   * letter is never taken for misspelt. Beside a stored `"window.width"`, `get` and `set` mean the
   * nested setting, and `reset` removes both. A schema's own message may quote a value, so it is
   * only logged. A restored file is listed until someone else changes it, or the app ends.
   */
  readonly problems: readonly SettingsProblem[];
  /**
   * Calls `listener` after each change to `problems`.
   *
   * @example
   * const problems = useSyncExternalStore(settings.watchProblems, () => settings.problems);
   */
  watchProblems(listener: Listener<readonly SettingsProblem[]>): Unsubscribe;
  /** A copy of the stored values and their version, for a backup or for another machine. */
  export(): ExportedSettings;
  /**
   * Replaces all settings with exported ones, in one commit. They are migrated first, and an invalid
   * part takes its default and is named in `skipped`.
   *
   * An export from a newer version is `UNSUPPORTED_VERSION`.
   */
  import(exported: ExportedSettings): Promise<ImportResult>;
  /**
   * How the import that an option asked for ended. It rejects if the old data could not be used, which
   * is also logged: the app starts without those values, and the next start tries again.
   */
  readonly imported?: Promise<ImportResult> | undefined;
  /** Finishes pending saves and stops following changes. Later writes reject with `CLOSED`. */
  close(): Promise<void>;
}
