import { app, BaseWindow, type Event } from 'electron';
import type { BackendDecorator, CacheBackend } from '../../backends/backend.js';
import { messageOf } from '../../base/errors.js';
import { ignore, type Logger } from '../../base/logger.js';
import { saveAllNow } from '../node/exit.js';

/** A disk that never answers must not keep the app from quitting. */
const LONGEST_WAIT_MS = 15_000;

const calls = new Set<Promise<unknown>>();
/** The backends that may hold delayed writes, each with its cache's logger. */
const unflushed = new Map<CacheBackend, Logger>();
let isListening = false;
let isResuming = false;

/** Has the app wait for a backend's calls before it quits, and flush it if it delays writes. */
export function finishBeforeQuit(isDelayed: boolean, log: Logger): BackendDecorator {
  return (backend) => {
    listen();
    return {
      // Reads count too: an update, as by `settings.set`, starts with one.
      read: (keys) => track(backend.read(keys)),
      list: (filter) => track(backend.list(filter)),
      write: (batch) => {
        if (isDelayed) unflushed.set(backend, log);
        return track(backend.write(batch));
      },
      watch: (listener) => backend.watch(listener),
      flush: () => track(flush(backend)),
      reload: () => track(backend.reload()),
      close: () => track(backend.close().then(() => void unflushed.delete(backend))),
    };
  };
}

function track<T>(call: Promise<T>): Promise<T> {
  const forget = (): boolean => calls.delete(call);
  calls.add(call);
  call.then(forget, forget);
  return call;
}

async function flush(backend: CacheBackend): Promise<void> {
  const log = unflushed.get(backend);
  unflushed.delete(backend);
  try {
    await backend.flush();
  } catch (error) {
    if (log) unflushed.set(backend, log);
    throw error;
  }
}

function flushAll(): void {
  for (const [backend, log] of [...unflushed]) {
    track(flush(backend)).catch((error: unknown) => log(messageOf(error), error));
  }
}

function listen(): void {
  if (isListening) return;
  isListening = true;
  app.on('before-quit', () => {
    // Last in line, to see what the app's own listeners write, and whether they cancel the quit.
    app.off('will-quit', holdQuit).on('will-quit', holdQuit);
    if (!isResuming) flushAll();
  });
  // Windows ends a session with no quit, and tells only the windows. After `session-end` the
  // process can be killed at once, so that save is synchronous.
  const follow = (window: BaseWindow): void => {
    window.on('query-session-end', flushAll).on('session-end', saveAllNow);
  };
  if (app.isReady()) BaseWindow.getAllWindows().forEach(follow);
  app.on('browser-window-created', (_event, window) => follow(window));
}

/** `will-quit` comes after the windows have closed, and apps save their state as they do. */
function holdQuit(event: Event): void {
  if (isResuming || (calls.size === 0 && unflushed.size === 0)) return;
  if (event.defaultPrevented) flushAll();
  else {
    event.preventDefault();
    void finishAndQuit();
  }
}

async function finishAndQuit(): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  const timeUp = new Promise<false>((resolve) => {
    timer = setTimeout(resolve, LONGEST_WAIT_MS, false);
  });
  const drain = async (): Promise<void> => {
    // One call can lead to the next. The pause also ends `will-quit`, during which Electron
    // ignores `app.quit()`.
    do await Promise.allSettled(calls).then(() => new Promise(setImmediate));
    while (calls.size > 0 && timer);
  };
  await Promise.race([timeUp, drain().then(flushAll).then(drain).catch(ignore)]);
  clearTimeout(timer);
  timer = undefined;
  isResuming = true;
  try {
    app.quit();
  } finally {
    isResuming = false;
  }
}
