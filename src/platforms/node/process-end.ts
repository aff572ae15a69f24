// Hears of the end of the process without changing it. signal-exit is not used: it kills the process
// under a `process.once` handler that is still cleaning up.

import { sharedKey } from '../../base/copies.js';
import type { Unsubscribe } from '../../base/listeners.js';
import { ignore } from '../../base/logger.js';
import { attempt } from './errno.js';

/** Marks our listeners, so that two copies of the package do not keep passing each other. */
const OWN_LISTENER = /* @__PURE__ */ sharedKey('listener');

/** Whether the app has handled a signal, and so may yet raise it again. */
let hasHandledSignal = false;

/**
 * Calls back at the `exit` event, and at a signal that asks the process to stop. `isFinal` is false
 * if the app handles that signal, and so may go on. The app's listeners find nothing changed.
 */
export function onProcessEnd(callback: (isFinal: boolean) => void): Unsubscribe {
  const events = new Set(['exit', ...stopSignals()]);
  const listeners = new Map<string, () => void>();

  /** We go first at a signal, to see every `once` handler, and last at the exit, to miss no write. */
  function place(event: string): void {
    if (!events.has(event)) return;
    const previous = listeners.get(event);
    const listener = (): void => (event === 'exit' ? callback(true) : onSignal(event));
    Object.assign(listener, { [OWN_LISTENER]: true });
    if (event === 'exit') process.on(event, listener);
    else attempt(() => listenFirst(event, listener));
    // Only now: with no listener at all, a signal that is on its way would be lost.
    if (previous) remove(event);
    listeners.set(event, listener);
  }

  function remove(event: string): void {
    const listener = listeners.get(event);
    if (listener) attempt(() => process.off(event, listener));
    listeners.delete(event);
  }

  function onNewListener(event: string, listener: object): void {
    const mayPassUs = event === 'exit' || (events.has(event) && !process.versions.deno);
    if (mayPassUs && !(OWN_LISTENER in listener)) void Promise.resolve(event).then(place);
  }

  function onSignal(signal: string): void {
    const isAlone = process.listenerCount(signal) === 1;
    // The first process of a container survives a signal that it does not handle.
    callback(isAlone && process.pid !== 1);
    // Others, such as signal-exit, count the listeners to decide whether to end the process.
    remove(signal);
    void Promise.resolve(signal).then(place);
    if (isAlone) raise(signal);
    else expectLastSignal();
  }

  events.forEach(place);
  if (hasHandledSignal) expectLastSignal();
  process.on('newListener', onNewListener);
  return () => {
    process.off('newListener', onNewListener).off('beforeExit', takeLastSignal);
    events.forEach(remove);
    events.clear();
  };
}

function listenFirst(signal: string, listener: () => void): void {
  const others = process.rawListeners(signal) as (() => void)[];
  process.prependListener(signal as NodeJS.Signals, listener);
  // Deno calls a signal's listeners in the order they were added, even a prepended one.
  if (process.versions.deno) {
    for (const other of others) process.off(signal, other).on(signal, other);
  }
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

function expectLastSignal(): void {
  hasHandledSignal = true;
  process.off('beforeExit', takeLastSignal).once('beforeExit', takeLastSignal);
}

/** A handler often ends by raising its signal again. It takes a turn of the event loop to arrive. */
function takeLastSignal(): void {
  setImmediate(ignore);
}
