import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Cipher, EncryptionOptions } from '../backends/decorators/encryption.js';
import type { FileOptions } from '../backends/json-file/options.js';
import type { JsonValue } from '../base/json.js';
import type { Logger } from '../base/logger.js';
import type { DeepReadonly } from '../cache/inference.js';
import type { CacheOptions } from '../cache/options.js';
import type { TypedCache } from '../cache/typed-cache.js';
import type { FileCache, OpenOptions } from '../open/open.js';
import type { CacheLocation } from '../open/place.js';
import type { Settings, SettingsOptions, WithoutDates } from '../settings/types.js';

/** A schema, or `undefined` where the defaults are the schema. */
export type MaybeSchema = StandardSchemaV1 | undefined;

/** What the app sees of settings with this schema, or else with the defaults `T`. */
export type OutputOf<T, Schema> = [Schema] extends [StandardSchemaV1]
  ? StandardSchemaV1.InferOutput<Schema>
  : Settable<T>;

/** What the app can set there. */
export type InputOf<T, Schema> = [Schema] extends [StandardSchemaV1]
  ? StandardSchemaV1.InferInput<Schema>
  : Settable<T>;

type Settable<T> = [T] extends [WithoutDates<T>] ? T : WithoutDates<T>;

/** A store's settings, which have a file to themselves. */
export interface StoreSettings<T, Input = T> extends Settings<T, Input> {
  /** Where the file is. */
  readonly path: string;
}

/** What a store has in the main process and in a window alike. */
export interface BaseStore<S, V = JsonValue> {
  /** The user's preferences. They outlast a logout. */
  readonly settings: S;
  /** Data that can be fetched again. */
  readonly cache: TypedCache<V>;
  /**
   * The logout. It removes the cached data and the secrets that have any of the tags, and counts those
   * that were not expired. It needs no key, and deletes the kept copies of damaged files too. If one
   * file fails, the other's entries still go, and the call rejects.
   */
  invalidateByTag(tags: string | readonly string[]): Promise<number>;
  /** Removes everything: the cached data, the secrets and the settings. */
  clear(): Promise<void>;
  /** Resolves when every earlier write is on disk. */
  flush(): Promise<void>;
  /** Finishes pending writes and closes all parts. Repeatable. */
  close(): Promise<void>;
}

/**
 * An app's settings, cached data and secrets, each in a file of its own. The functions need no `this`.
 *
 * @example
 * await store.settings.set('window.width', 1000);
 * await store.secrets.put('token', token, { tags: ['session'] });
 * await store.invalidateByTag('session');
 */
export interface Store<
  T = object,
  Schema extends MaybeSchema = undefined,
  V = JsonValue,
  Secret = JsonValue,
> extends BaseStore<Settings<OutputOf<T, Schema>, InputOf<T, Schema>>, V> {
  /** The user's preferences, in `settings.json`, which people may edit. They outlast a logout. */
  readonly settings: StoreSettings<OutputOf<T, Schema>, InputOf<T, Schema>>;
  /** Data that can be fetched again, in `cache.json`. */
  readonly cache: FileCache<V>;
  /**
   * Tokens and the like, encrypted in `secrets.json`. Their keys and tags stay readable, so `has`,
   * `keys` and every removal work without the cipher's key.
   *
   * Under another key, reads and `update` are `DECRYPT_FAILED`, `put` replaces the entry, and a fetch
   * replaces it unless it holds settings. Such an entry is no stale fallback, and stays if its fetch
   * fails. While the key is out of reach, all of these are `ENCRYPTION_UNAVAILABLE`, but a fetch of an
   * expired entry runs and stores nothing. Either way, reading an expired entry is a miss, and under
   * another key `update` works again once its stale window has ended.
   */
  readonly secrets: FileCache<Secret>;
}

/** The options of a store's settings that apply in a window too. */
export type SettingsPartOptions<T, Schema> = Pick<
  SettingsOptions<T>,
  'version' | 'migrations' | 'importFrom'
> & {
  /** A synchronous Standard Schema. Without one, each value must be of its default's kind. */
  schema?: Schema;
  /** The value of everything that has not been set. A schema may supply it instead. */
  defaults?: [Schema] extends [StandardSchemaV1] ? DefaultsFor<Schema> : T;
  /** Start on the settings of a newer version, as after a rollback. Default `true`. */
  allowNewerVersion?: boolean | undefined;
} & RequiredDefaults<NoInfer<Schema>>;

type DefaultsFor<Schema extends StandardSchemaV1> = NoInfer<
  DeepReadonly<StandardSchemaV1.InferInput<Schema>>
>;

/** `defaults` can be left out only beside a schema that has them all. */
type RequiredDefaults<Schema> = [Schema] extends [StandardSchemaV1]
  ? Record<never, never> extends StandardSchemaV1.InferInput<Schema>
    ? unknown
    : { defaults: object }
  : { defaults: object };

/** The options of a store's settings that concern their file. It is watched by default. */
export type SettingsFileOptions = Omit<FileOptions, 'format' | 'journal'> &
  Pick<CacheOptions, 'clock' | 'instrumenter'>;

/**
 * The options of a store's cache. By default it is watched, purged at opening and hourly, and its
 * fetches time out after a minute.
 */
export type CachePartOptions<V = JsonValue> = Omit<OpenOptions<V>, 'format' | 'logger'>;

/** Which of the platform's folders holds a store's three files. */
export interface StorePlace {
  /** The folder itself, in place of the platform's. */
  directory?: string | undefined;
  /** Default `'support'`. */
  location?: CacheLocation | undefined;
  /** A folder inside that one, such as `'users/42'`. It may not lead out of it. */
  subdir?: string | undefined;
}

/** What every platform's `openStore` takes. `More` are the platform's own options for the settings. */
export interface StoreOptions<
  T = object,
  Schema extends MaybeSchema = undefined,
  V = JsonValue,
  Secret = JsonValue,
  More = unknown,
> extends StorePlace {
  /** Told of recoveries and background failures. Default `console.warn`. */
  logger?: Logger | undefined;
  /** Encrypts the secrets. Without one, writing a secret is `ENCRYPTION_UNAVAILABLE`. Electron has a default. */
  cipher?: Cipher | undefined;
  /** The settings' defaults, and how they are checked, migrated and saved. */
  settings?: (SettingsPartOptions<T, Schema> & SettingsFileOptions & More) | undefined;
  /** How the cache behaves. */
  cache?: CachePartOptions<V> | undefined;
  /** The same for the secrets, with the same defaults. */
  secrets?: (CachePartOptions<Secret> & EncryptionOptions) | undefined;
}
