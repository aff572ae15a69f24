import type { Unsubscribe } from '../../base/listeners.js';
import { ignore } from '../../base/logger.js';
import type { Fetcher } from '../../cache/fetching/fetcher.js';
import type { CacheRef } from '../../cache/ref.js';
import { KeyStore } from './key-store.js';
import { LOADING, type RefSnapshot, type RefStore, sourceOf } from './ref-state.js';

/** A store for a ref. It reads nothing that needs waiting for, and follows nothing, until it is used. */
export function createRefStore(ref: object, hasFetcher: boolean): RefStore {
  const source = sourceOf(ref);
  return source ? new KeyStore(source, hasFetcher) : storeOfOwnRef(ref as CacheRef<unknown>);
}

/** A ref that the app has made itself offers only its methods. */
function storeOfOwnRef(ref: CacheRef<unknown>): RefStore {
  let snapshot = LOADING;
  const listeners = new Set<() => void>();
  let stopWatching: Unsubscribe | undefined;
  const show = (next: Partial<RefSnapshot>): void => {
    snapshot = { ...LOADING, ...next };
    for (const listener of [...listeners]) listener();
  };
  return {
    getSnapshot: () => snapshot,
    getEmptySnapshot: () => LOADING,
    subscribe(listener) {
      listeners.add(listener);
      stopWatching ??= ref.watch((value) => show({ status: 'ready', value }));
      return () => {
        listeners.delete(listener);
        if (listeners.size > 0) return;
        stopWatching?.();
        stopWatching = undefined;
      };
    },
    setLatest: ignore,
    async load(_ref, fetcher: Fetcher<unknown> | undefined, refresh) {
      const before = snapshot;
      try {
        const value = await (fetcher ? ref.getOrFetch(fetcher, { refresh }) : ref.get());
        if (snapshot === before) show({ status: 'ready', value });
      } catch (error) {
        if (snapshot === before) show({ status: 'error', error });
      }
    },
  };
}
