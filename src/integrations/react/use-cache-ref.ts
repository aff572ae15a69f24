import { useEffect, useMemo, useRef } from 'react';
import type { Fetcher } from '../../cache/fetching/fetcher.js';
import type { CacheRef, ReadonlyRef } from '../../cache/ref.js';
import { type CacheRefState, identityOf, mapSnapshot, sourceOf } from '../shared/ref-state.js';
import { createRefStore } from '../shared/ref-store.js';
import { useStore } from './use-store.js';

/**
 * The value of a cache ref, with its loading and error states. It follows every change to the key,
 * and shows this cache's writes at once. The ref may be made during render.
 *
 * @example
 * const { status, value } = useCacheRef(cache.ref('draft', { default: '' }));
 */
export function useCacheRef<T, Miss>(ref: ReadonlyRef<T, Miss>): CacheRefState<T | Miss>;
/** The same, and a miss is fetched when the component mounts or gets a fetcher. A later removal is not. */
export function useCacheRef<T, Miss>(
  ref: CacheRef<T, Miss>,
  fetcher: Fetcher<NoInfer<T>> | undefined,
): CacheRefState<T | Miss>;
export function useCacheRef(ref: object, fetcher?: Fetcher<unknown>): unknown {
  const hasFetcher = fetcher !== undefined;
  const latest = useRef({ ref, fetcher });
  useEffect(() => {
    latest.current = { ref, fetcher };
  });
  const [owner, key, typeId] = identityOf(ref);
  // A new ref to the same key keeps its store.
  const { store, subscribe, ...actions } = useMemo(() => {
    const created = createRefStore(ref, hasFetcher);
    const load = (refresh: boolean): Promise<void> =>
      created.load(latest.current.ref, latest.current.fetcher, refresh);
    return {
      store: created,
      subscribe: (listener: () => void) => created.subscribe(listener),
      reload: (): void => void load(false),
      refresh: () => load(true),
    };
  }, [owner, key, typeId]);
  useEffect(() => store.setLatest(ref, fetcher));
  // A fetcher that comes or goes calls for a load.
  useEffect(actions.reload, [store, hasFetcher]);

  const snapshot = useStore(
    subscribe,
    () => store.getSnapshot(),
    // While a page hydrates, it must render what the server did, which had none of its data.
    () => (typeof document === 'undefined' ? store.getSnapshot() : store.getEmptySnapshot()),
  );
  const transform = sourceOf(ref)?.transform;
  return { ...useMemo(() => mapSnapshot(snapshot, transform), [snapshot, transform]), ...actions };
}
