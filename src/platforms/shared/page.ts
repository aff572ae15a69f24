import type { Unsubscribe } from '../../base/listeners.js';

/** Listens for events of the page's document and window. In a worker there are none. */
export function onPageEvents(types: string[], listener: (event: Event) => void): Unsubscribe {
  if (typeof document === 'undefined') return () => {};
  // While capturing, the window also gets the document's events that do not bubble.
  const relay = (event: Event): void => {
    if (event.target === document || event.target === window) listener(event);
  };
  for (const type of types) window.addEventListener(type, relay, true);
  return () => {
    for (const type of types) window.removeEventListener(type, relay, true);
  };
}

/** Calls `flush` when the page is hidden or left, or Capacitor pauses the app. */
export function onPageSuspend(flush: () => Promise<void>): Unsubscribe {
  return onPageEvents(['visibilitychange', 'pagehide', 'pause'], ({ type }) => {
    if (type !== 'visibilitychange' || document.visibilityState === 'hidden') void flush();
  });
}
