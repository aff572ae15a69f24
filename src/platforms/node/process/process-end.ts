// Hears of the end of the process without changing it. signal-exit is not used: it kills the process
// under a `process.once` handler that is still cleaning up.

import type { Unsubscribe } from '../../../base/listeners.js';
import { ignore } from '../../../base/logger.js';
import { attempt } from '../errno.js';
import { listenLast, OWN_LISTENER } from './last-listener.js';

/** What to do as the process ends. */
export interface EndHook {
  /** Called first. `isFinal` is false at a signal that the app handles, and so may outlive. */
  save?(isFinal: boolean): void;
  /** Called at the `exit` event, once every hook has saved. */
  cleanUp?(): void;
  /** Also save at a signal that asks the process to stop. Only this adds signal listeners. */
  atSignals?: boolean;
}

const hooks = new Set<EndHook>();
/** For each event that some hook needs, how to remove our one listener. */
const listeners = new Map<string, Unsubscribe>();
/** Whether the app has handled a signal, and so may yet raise it again. */
let hasHandledSignal = false;
let isPastExit = false;

/** Adds a hook, until the returned function is called. The app's listeners find nothing changed. */
export function onProcessEnd(hook: EndHook): Unsubscribe {
  hooks.add(hook);
  updateListeners();
  return () => {
    if (hooks.delete(hook)) updateListeners();
  };
}

/** Runs the saves that wait for a signal. */
export function saveAllNow(isFinal = false): void {
  for (const hook of [...hooks]) if (hook.atSignals) hook.save?.(isFinal);
}

/** Runs every save as at the exit, for a process that is about to be killed without one. */
export function saveAsAtExit(): void {
  for (const hook of [...hooks]) hook.save?.(true);
}

/** Whether the saves at exit have been made. Promise callbacks can still run after that. */
export function hasExited(): boolean {
  return isPastExit;
}

function onExit(): void {
  saveAsAtExit();
  isPastExit = true;
  for (const hook of [...hooks]) hook.cleanUp?.();
}

function onSignal(signal: string): void {
  const isAlone = process.listenerCount(signal) === 1;
  // The first process of a container survives a signal that it does not handle.
  saveAllNow(isAlone && process.pid !== 1);
  // Others, such as signal-exit, count the listeners to decide whether to end the process.
  removeListener(signal);
  void Promise.resolve().then(updateListeners);
  if (isAlone) raise(signal);
  else expectLastSignal();
}

function updateListeners(): void {
  const needsSignals = [...hooks].some(({ atSignals }) => atSignals);
  const events = hooks.size === 0 ? [] : ['exit'];
  if (needsSignals) events.push('newListener', ...stopSignals());
  for (const event of listeners.keys()) if (!events.includes(event)) removeListener(event);
  for (const event of events) if (!listeners.has(event)) placeListener(event);
  if (!needsSignals) process.off('beforeExit', takeLastSignal);
  else if (hasHandledSignal) expectLastSignal();
}

function placeListener(event: string): void {
  const stop = listen(event);
  // Only now: with no listener at all, a signal that is on its way would be lost.
  removeListener(event);
  listeners.set(event, stop);
}

/** We go last at the exit, to miss no write, and first at a signal, to see every `once` handler. */
function listen(event: string): Unsubscribe {
  if (event === 'exit') return listenLast(process, event, onExit);
  if (event === 'newListener') {
    process.on(event, stayFirst);
    return () => process.off(event, stayFirst);
  }
  const listener = Object.assign(() => onSignal(event), { [OWN_LISTENER]: true });
  attempt(() => listenFirst(event, listener));
  return () => attempt(() => process.off(event, listener));
}

function removeListener(event: string): void {
  listeners.get(event)?.();
  listeners.delete(event);
}

function stayFirst(event: string, listener: object): void {
  if (!stopSignals().includes(event) || OWN_LISTENER in listener) return;
  // On Deno no later listener can get in front.
  if (process.versions.deno) return;
  void Promise.resolve().then(() => {
    if (listeners.has(event)) placeListener(event);
  });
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
