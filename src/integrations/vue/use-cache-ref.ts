import {
  type ComputedRef,
  computed,
  type MaybeRefOrGetter,
  type Ref,
  shallowRef,
  toValue,
  unref,
  watch,
} from 'vue';
import type { CacheError } from '../../base/errors.js';
import type { Fetcher } from '../../cache/fetching/fetcher.js';
import type { CacheRef, ReadonlyRef } from '../../cache/ref.js';
import {
  type CacheRefState,
  identityOf,
  mapSnapshot,
  type RefSnapshot,
  type RefStore,
  sourceOf,
} from '../shared/ref-state.js';
import { createRefStore } from '../shared/ref-store.js';
import { isOnServer, useIsHydrating } from './rendering.js';

/** What {@link useCacheRef} knows of a key, as refs. */
export interface CacheRefRefs<Value> extends Pick<CacheRefState<Value>, 'reload' | 'refresh'> {
  /** Whether the value is on its way, has been read, or could not be. */
  readonly status: ComputedRef<CacheRefState<Value>['status']>;
  /** What `ref.get()` returns, once the status is `ready`. */
  readonly value: ComputedRef<Value | undefined>;
  /** Why the read or the fetch has failed. */
  readonly error: ComputedRef<CacheError | undefined>;
  /** Whether the fetcher is running, even while an older value shows. */
  readonly isFetching: ComputedRef<boolean>;
}

/**
 * The value of a cache ref, with its loading and error states. It follows every change to the key,
 * and shows this cache's writes at once. Pass a getter for a key that changes.
 *
 * @example
 * const { status, value: draft } = useCacheRef(() => cache.ref(props.id, { default: '' }));
 */
export function useCacheRef<T, Miss>(
  ref: MaybeRefOrGetter<ReadonlyRef<T, Miss>>,
): CacheRefRefs<T | Miss>;
/** The same, and a miss is fetched. Nothing is fetched while a ref in place of the fetcher is empty. */
export function useCacheRef<T, Miss>(
  ref: MaybeRefOrGetter<CacheRef<T, Miss>>,
  fetcher: Fetcher<NoInfer<T>> | Readonly<Ref<Fetcher<NoInfer<T>> | undefined>> | undefined,
): CacheRefRefs<T | Miss>;
export function useCacheRef(givenRef: unknown, givenFetcher?: unknown): CacheRefRefs<unknown> {
  const ref = computed(() => toValue(givenRef as object));
  const fetcher = (): Fetcher<unknown> | undefined =>
    unref(givenFetcher as Fetcher<unknown> | undefined);
  const create = (): RefStore => createRefStore(ref.value, fetcher() !== undefined);
  let store = create();
  const snapshot = shallowRef(store.getSnapshot());
  const load = (refresh = false): Promise<void> => store.load(ref.value, fetcher(), refresh);

  if (!isOnServer()) {
    const identity = [0, 1, 2].map((index) => () => identityOf(ref.value)[index]);
    const follow = (
      _now: unknown,
      _before: unknown,
      onCleanup: (stop: () => void) => void,
    ): void => {
      store = create();
      const show = (): void => {
        snapshot.value = store.getSnapshot();
      };
      onCleanup(store.subscribe(show));
      show();
      void load();
    };
    watch(identity, follow, { immediate: true });
    // After the render, the store is that of the ref's key.
    watch([ref, fetcher], () => store.setLatest(ref.value, fetcher()), { flush: 'post' });
    watch(
      () => fetcher() !== undefined,
      () => void load(),
    );
  }
  const asOnServer = useIsHydrating();

  const state = computed(
    (): RefSnapshot =>
      mapSnapshot(
        asOnServer.value ? store.getEmptySnapshot() : snapshot.value,
        sourceOf(ref.value)?.transform,
      ),
  );
  return {
    status: computed(() => state.value.status),
    value: computed(() => state.value.value),
    error: computed(() => state.value.error as CacheError | undefined),
    isFetching: computed(() => state.value.isFetching),
    reload: () => void load(),
    refresh: () => load(true),
  };
}
