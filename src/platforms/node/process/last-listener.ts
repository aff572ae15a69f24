// An emitter calls its listeners in the order in which they were added, and has no way to stay last.

import type { EventEmitter } from 'node:events';
import { sharedKey } from '../../../base/copies.js';
import type { Unsubscribe } from '../../../base/listeners.js';

/** Marks our listeners, so that two copies of the package do not keep passing each other. */
export const OWN_LISTENER: symbol = /* @__PURE__ */ sharedKey('listener');

/** Calls `listener` after the app's listeners for an event, whenever those are added. */
export function listenLast(
  emitter: EventEmitter,
  event: string,
  listener: () => void,
): Unsubscribe {
  const own = Object.assign(() => listener(), { [OWN_LISTENER]: true });
  let state: 'last' | 'passed' | 'removed' = 'last';

  const moveToEnd = (): void => {
    if (state !== 'passed') return;
    state = 'last';
    emitter.off(event, own).on(event, own);
  };
  // This comes just before the other listener is added, so ours cannot move yet.
  const onNewListener = (name: string | symbol, other: object): void => {
    if (name !== event || OWN_LISTENER in other || state !== 'last') return;
    state = 'passed';
    // The event may come in this very tick, as with `process.exit()` on the next line.
    const stopWatching = beforeEmit(emitter, event, moveToEnd);
    void Promise.resolve().then(() => {
      stopWatching();
      moveToEnd();
    });
  };

  emitter.on(event, own).on('newListener', onNewListener);
  return () => {
    state = 'removed';
    emitter.off(event, own).off('newListener', onNewListener);
  };
}

/** Wraps `emit`, to call `prepare` before the event's listeners are looked up. */
function beforeEmit(emitter: EventEmitter, event: string, prepare: () => void): Unsubscribe {
  const { emit } = emitter;
  const isInherited = !Object.hasOwn(emitter, 'emit');
  const wrapper: EventEmitter['emit'] = function (this: EventEmitter, name, ...args) {
    if (name === event) prepare();
    return emit.call(this, name, ...args);
  };
  Reflect.set(emitter, 'emit', wrapper);
  return () => {
    // Someone else, such as signal-exit, has wrapped it since, and their wrapper must stay.
    if (emitter.emit !== wrapper) return;
    if (isInherited) Reflect.deleteProperty(emitter, 'emit');
    else emitter.emit = emit;
  };
}
