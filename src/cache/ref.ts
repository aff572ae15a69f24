import { checkListener, type Unsubscribe } from '../base/listeners.js';
import type { CacheCodec } from '../codecs/codec.js';
import { decodeValue, encodeValue } from '../codecs/convert.js';
import type { Fetcher } from './fetching/fetcher.js';
import { getOrFetch } from './fetching/get-or-fetch.js';
import { planWrite } from './operations/new-entry.js';
import * as reads from './operations/reads.js';
import * as writes from './operations/writes.js';
import {
  FETCH_OPTIONS,
  type FetchOptions,
  maxAgeOf,
  type TtlValue,
  timeoutOf,
  WRITE_OPTIONS,
  type WriteOptions,
} from './options.js';
import type { CacheView } from './view.js';

/** Options of a ref. They apply to each of its calls. */
export interface RefOptions<T, Value = TtlValue<T>> extends FetchOptions<T, Value> {
  /** What a miss returns. It is not stored. */
  default?: T | undefined;
}

/** A typed, read-only handle on one key. `Miss` is what a miss returns: nothing, given a default. */
export interface ReadonlyRef<T, Miss = undefined> {
  /** The key, within its namespace. */
  readonly key: string;
  /** The value, or the default. */
  get(): Promise<T | Miss>;
  /** `get` without waiting, as the cache's `getSync`. */
  getSync(): T | Miss;
  /** Whether a value is stored. A default does not count. */
  has(): Promise<boolean>;
  /** Calls `listener` after each change to the key, with what `get` would return. */
  watch(listener: (value: T | Miss) => void): Unsubscribe;
  /** A read-only view through `transform`, which a miss does not reach. */
  map<U>(transform: (value: T) => U): ReadonlyRef<U, Miss>;
}

/** A typed handle on one key. Options given to a call override the ref's own. */
export interface CacheRef<T, Miss = undefined> extends ReadonlyRef<T, Miss> {
  /** Writes the value. */
  put(value: T, options?: Omit<WriteOptions<T, T>, 'codec'>): Promise<void>;
  /** Changes the value atomically, starting from the default on a miss. Returns the new value. */
  update(
    updater: writes.Updater<T, T | Miss>,
    options?: Omit<WriteOptions<T, T>, 'codec'>,
  ): Promise<T>;
  /** Removes the value, and returns whether there was one. */
  remove(): Promise<boolean>;
  /** The stored value, or else the fetcher's. */
  getOrFetch(fetcher: Fetcher<T>, options?: Omit<FetchOptions<T, T>, 'codec'>): Promise<T>;
}

/** What the framework bindings need of a ref. Its hidden `source` returns this. */
export interface RefSource<T = unknown> {
  view: CacheView;
  key: string;
  options: FetchOptions<T, T> & { codec: CacheCodec<T> };
  orDefault(value: T | undefined): T | undefined;
  /** All that `map` has added, if anything. */
  transform: ((value: T) => unknown) | undefined;
}

/** Checks the key and the options, and returns a handle. */
export function createRef<T>(
  view: CacheView,
  key: string,
  options: RefOptions<T, T> = {},
): CacheRef<T> {
  view.fullKey(key);
  const { codec } = planWrite(view, options, [...FETCH_OPTIONS, 'default']);
  const { default: initial, ...own } = options;
  const reading = { codec, maxAge: maxAgeOf(own) };
  timeoutOf(own.timeout, 'timeout');
  // Kept encoded, so that each caller gets a default of its own to change.
  const fallback =
    initial === undefined
      ? undefined
      : { payload: encodeValue(codec, initial, key), typeId: codec.typeId };
  const orDefault = (value: T | undefined): T | undefined =>
    value === undefined && fallback ? decodeValue(codec, fallback, key) : value;

  // An override that is `undefined` is none: it must not drop the tag that a logout relies on.
  const withOwn = (known: string[], more: FetchOptions<T, T> = {}): FetchOptions<T, T> => {
    planWrite(view, more, known);
    const names = known as (keyof FetchOptions<T, T>)[];
    return Object.fromEntries(names.map((name) => [name, more[name] ?? own[name]]));
  };

  const readonlyRef = <U>(transform?: (value: T) => U): ReadonlyRef<U> => {
    const convert = transform ?? ((value: T): U => value as unknown as U);
    const present = (stored: T | undefined): U | undefined => {
      const value = orDefault(stored);
      return value === undefined ? undefined : convert(value);
    };
    const ref: ReadonlyRef<U> = {
      key,
      get: async () => present(await reads.get(view, key, reads.valueIn, reading)),
      getSync: () => present(reads.getSync(view, key, reading)),
      has: () => reads.has(view, key),
      watch: (listener) => {
        checkListener(listener);
        return reads.watch(view, key, (value) => listener(present(value)), { codec });
      },
      map: (next) => readonlyRef((value) => next(convert(value))),
    };
    const source = (): RefSource<T> => {
      return { view, key, options: { ...withOwn(FETCH_OPTIONS), codec }, orDefault, transform };
    };
    // A function, since a reactive proxy may not wrap a property that cannot be changed.
    return Object.defineProperty(ref, 'source', { value: source });
  };
  const writers: Omit<CacheRef<T>, keyof ReadonlyRef<T>> = {
    put: async (value, more) => writes.put(view, key, value, withOwn(WRITE_OPTIONS, more)),
    update: async (updater, more) =>
      writes.update<T>(
        view,
        key,
        (value) => updater(orDefault(value)),
        withOwn(WRITE_OPTIONS, more),
      ),
    remove: () => writes.remove(view, key),
    getOrFetch: async (fetcher, more) =>
      (await getOrFetch(view, key, fetcher, withOwn(FETCH_OPTIONS, more))).value,
  };
  return Object.assign(readonlyRef<T>(), writers);
}
