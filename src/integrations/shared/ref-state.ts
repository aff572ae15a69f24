import type { CacheError } from '../../base/errors.js';
import type { Unsubscribe } from '../../base/listeners.js';
import type { Fetcher } from '../../cache/fetching/fetcher.js';
import type { RefSource } from '../../cache/ref.js';

/** What a component knows of a key. */
export type CacheRefState<Value> = {
  /** Whether the fetcher is running, even while an older value shows. */
  readonly isFetching: boolean;
  /** Reads the key again, as after an error. With a fetcher, it fetches on a miss. */
  readonly reload: () => void;
  /**
   * Fetches even if the value is cached, which stays on screen. If that fails, the promise rejects,
   * and the failure is logged too, so the promise can be ignored.
   *
   * It does not reject if `staleIfError` covers the failure.
   */
  readonly refresh: () => Promise<void>;
} & (
  | {
      /** The value is on its way. */
      readonly status: 'loading';
      /** There is none yet. */
      readonly value: undefined;
      /** There is none yet. */
      readonly error: undefined;
    }
  | {
      /** The key has been read. */
      readonly status: 'ready';
      /** What `ref.get()` returns. */
      readonly value: Value;
      /** There is none. */
      readonly error: undefined;
    }
  | {
      /** The read or the fetch has failed. */
      readonly status: 'error';
      /** There is none. */
      readonly value: undefined;
      /** Why. */
      readonly error: CacheError;
    }
);

/** A {@link CacheRefState} without its functions and its types. */
export interface RefSnapshot {
  readonly status: CacheRefState<unknown>['status'];
  readonly value: unknown;
  readonly error: unknown;
  readonly isFetching: boolean;
}

/** A ref's state, for any framework. */
export interface RefStore {
  /** The same object until the state changes. */
  getSnapshot(): RefSnapshot;
  /** The state if nothing were stored, which is what a server has rendered. */
  getEmptySnapshot(): RefSnapshot;
  /** Follows the key, until the returned function is called. */
  subscribe(listener: () => void): Unsubscribe;
  /** Takes a newer ref to the same key, and a newer fetcher, for the fetches that an expiry starts. */
  setLatest(ref: object, fetcher: Fetcher<unknown> | undefined): void;
  /** Reads the key, or fetches it, for the subscribers. The promise can be ignored. */
  load(ref: object, fetcher: Fetcher<unknown> | undefined, refresh?: boolean): Promise<void>;
}

/** The state before anything is known. */
export const LOADING: RefSnapshot = {
  status: 'loading',
  value: undefined,
  error: undefined,
  isFetching: false,
};

/** What is behind a ref. One that the app has made itself, as for a test, has nothing. */
export function sourceOf(ref: object): RefSource | undefined {
  return (ref as { source?: () => RefSource }).source?.();
}

/** The same items for all refs to one key of one cache, with one type, whatever they are mapped by. */
export function identityOf(ref: object): unknown[] {
  const source = sourceOf(ref);
  if (!source) return [ref];
  return [source.view.core, source.view.fullKey(source.key), source.options.codec.typeId];
}

/** A snapshot as seen through a ref's `map`. */
export function mapSnapshot(snapshot: RefSnapshot, transform: RefSource['transform']): RefSnapshot {
  if (!transform || snapshot.value === undefined) return snapshot;
  try {
    return { ...snapshot, value: transform(snapshot.value) };
  } catch (error) {
    return { ...snapshot, status: 'error', value: undefined, error };
  }
}
