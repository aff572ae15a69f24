// Hears of the end of the process without changing it. signal-exit is not used: it kills the process
// under a `process.once` handler that is still cleaning up.

import type { EventEmitter } from 'node:events';
import { sharedKey } from '../../base/copies.js';
import type { Unsubscribe } from '../../base/listeners.js';
import { ignore } from '../../base/logger.js';
import { attempt } from './errno.js';

/**
 * Calls back at the `exit` event, and at a signal that asks the process to stop. `isFinal` is false
 * if the app handles that signal, and so may go on. The app's listeners find nothing changed.
 */
export function onProcessEnd(callback: (isFinal: boolean) => void): Unsubscribe {
  const emitter: EventEmitter = process;
  const ownMark = sharedKey('listener');
  const listeners = new Map<string, () => void>();

  /** We go first at a signal, to see every `once` handler, and last at the exit, to miss no write. */
  const place = (event: string): void => {
    const listener = listeners.get(event);
    if (!listener) return;
    const isPlaced = emitter.listeners(event).includes(listener);
    if (event === 'exit') emitter.off(event, listener).on(event, listener);
    else {
      // Added before it is removed: with no listener at all, a signal that is on its way is lost.
      attempt(() => emitter.prependListener(event, listener));
      if (isPlaced) emitter.off(event, listener);
    }
  };
  const placeSoon = (event: string): void => void Promise.resolve(event).then(place);
  const onNewListener = (event: string, listener: object): void => {
    if (listeners.has(event) && !(ownMark in listener)) placeSoon(event);
  };
  const listen = (event: string, listener: () => void): void => {
    listeners.set(event, Object.assign(listener, { [ownMark]: true }));
    place(event);
  };

  listen('exit', () => callback(true));
  for (const signal of stopSignals()) {
    listen(signal, function onSignal() {
      const isAlone = emitter.listenerCount(signal) === 1;
      // The first process of a container survives a signal that it does not handle.
      callback(isAlone && process.pid !== 1);
      // Others, such as signal-exit, count the listeners to decide whether to end the process.
      emitter.off(signal, onSignal);
      placeSoon(signal);
      if (isAlone) raise(signal);
      else emitter.off('beforeExit', takeLastSignal).once('beforeExit', takeLastSignal);
    });
  }
  emitter.on('newListener', onNewListener);

  return () => {
    emitter.off('newListener', onNewListener).off('beforeExit', takeLastSignal);
    for (const [event, listener] of listeners) attempt(() => emitter.off(event, listener));
    listeners.clear();
  };
}

function stopSignals(): string[] {
  // Electron's native handlers turn a signal into a quit, and one listener would remove them for good.
  if (process.versions.electron) return [];
  const others =
    process.platform === 'win32' ? ['SIGBREAK'] : ['SIGQUIT', 'SIGUSR2', 'SIGALRM', 'SIGXCPU'];
  return ['SIGHUP', 'SIGINT', 'SIGTERM', ...others];
}

function raise(signal: string): void {
  // Windows can send only some of the signals that it can receive.
  if (!attempt(() => process.kill(process.pid, signal))) process.kill(process.pid, 'SIGINT');
}

/** A handler often ends by raising its signal again. It takes a turn of the event loop to arrive. */
function takeLastSignal(): void {
  setImmediate(ignore);
}
