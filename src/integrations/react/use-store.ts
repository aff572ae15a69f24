import * as React from 'react';
import type { Unsubscribe } from '../../base/listeners.js';

/** Follows a store from a component. */
export function useStore<T>(
  subscribe: (listener: () => void) => Unsubscribe,
  read: () => T,
  readOnServer: () => T,
): T {
  // A React without `<Activity>` skips an insertion effect's cleanup under a Suspense fallback.
  const hasActivity = Reflect.has(React, 'Activity');
  const useValue = hasActivity ? useStoreWhileHidden : React.useSyncExternalStore;
  return useValue(subscribe, read, readOnServer);
}

/**
 * `useSyncExternalStore` that also follows the store under a hidden `<Activity>`. React ends other
 * subscriptions there, and would show the last user's data for a frame when it is shown again.
 */
function useStoreWhileHidden<T>(
  subscribe: (listener: () => void) => Unsubscribe,
  read: () => T,
  readOnServer: () => T,
): T {
  const [, render] = React.useReducer((count: number) => count + 1, 0);
  const onChange = React.useRef<() => void>(undefined);
  React.useInsertionEffect(() => subscribe(() => (onChange.current ?? render)()), [subscribe]);
  const whileShown = React.useCallback((listener: () => void) => {
    onChange.current = listener;
    return () => {
      onChange.current = undefined;
    };
  }, []);
  return React.useSyncExternalStore(whileShown, read, readOnServer);
}
