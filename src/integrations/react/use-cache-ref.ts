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
 * - A `map` of the ref and the fetcher may be made during render too. The first `default` holds
 *   until the key changes.
 * - A removal also reaches a hidden `<Activity>`, and a fetch that was under way never shows.
 * - After `expireByTag` with a tag of the ref or its entry, all components on the key share one
 *   fetch. That holds with no value too, except after a logout. If it fails, the value stays and
 *   that is logged.
 * - With a fetcher, a purged or evicted value stays on screen, and one that is expired when written
 *   shows.
 * - While a page hydrates, it renders as if nothing were stored, as the server did.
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
