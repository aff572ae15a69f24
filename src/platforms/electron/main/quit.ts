import { setImmediate as nextTask } from 'node:timers/promises';
import * as electron from 'electron';
import type { BackendDecorator, CacheBackend } from '../../../backends/backend.js';
import { intercept } from '../../../backends/decorators/intercept.js';
import { messageOf } from '../../../base/errors.js';
import { ignore, type Logger } from '../../../base/logger.js';
import { attempt, isWindows } from '../../node/errno.js';
import { SessionEnd } from './session-end.js';

/** A disk that never responds must not keep the app from quitting. */
const LONGEST_WAIT_MS = 15_000;

/** How a backend saves, and its cache's logger. */
interface Saving {
  isDelayed: boolean;
  log: Logger;
}

const calls = new Set<Promise<unknown>>();
/** The backends that may hold delayed writes or a journal. */
const unflushed = new Map<CacheBackend, Saving>();
let sessionEnd: SessionEnd | undefined;
let isResuming = false;
let isCheckDue = false;

/** Has the app wait for a backend's calls before it quits, and flush its delayed writes or journal. */
export function finishBeforeQuit(
  isDelayed: boolean,
  log: Logger,
  hasJournal = false,
): BackendDecorator {
  return (backend) => {
    listen();
    return intercept(backend, (method, call) => {
      if (method === 'write' && (isDelayed || hasJournal))
        unflushed.set(backend, { isDelayed, log });
      if (method === 'write') checkWindows();
      const result = method === 'flush' ? flush(backend, call) : call();
      // The write of an update follows its read by a few promise callbacks, in which a quit may come.
      if (method === 'read') void track(result.then(() => nextTask(), ignore));
      return track(method === 'close' ? forgetOnceClosed(backend, result) : result);
    });
  };
}

async function forgetOnceClosed<T>(backend: CacheBackend, closing: Promise<T>): Promise<T> {
  const result = await closing;
  unflushed.delete(backend);
  return result;
}

function track<T>(call: Promise<T>): Promise<T> {
  const forget = (): boolean => calls.delete(call);
  calls.add(call);
  call.then(forget, forget);
  return call;
}

async function flush<T>(backend: CacheBackend, call: () => Promise<T>): Promise<T> {
  const saving = unflushed.get(backend);
  unflushed.delete(backend);
  try {
    return await call();
  } catch (error) {
    if (saving) unflushed.set(backend, saving);
    throw error;
  }
}

function flushInBackground(backend: CacheBackend, log: Logger): void {
  track(flush(backend, () => backend.flush())).catch((error) => log(messageOf(error), error));
}

function flushAll(): void {
  for (const [backend, { log }] of [...unflushed]) flushInBackground(backend, log);
}

/**
 * Looks for new windows, which are how Windows tells of a log-off. An app with none, such as one in
 * the tray, gets no warning, so its delayed writes are flushed.
 */
function checkWindows(): void {
  if (isCheckDue || !isWindows()) return;
  isCheckDue = true;
  setImmediate(() => {
    isCheckDue = false;
    if (sessionEnd?.findWindows()) return;
    for (const [backend, { isDelayed, log }] of [...unflushed]) {
      if (isDelayed) flushInBackground(backend, log);
    }
  });
}

function listen(): void {
  if (sessionEnd) return;
  sessionEnd = new SessionEnd(flushAll, checkWindows);
  // An app's tests may mock `app` with no events.
  attempt(() => {
    const { app } = electron;
    // No event announces a `BaseWindow`, but one announces the page that it is made for.
    app.on('web-contents-created', checkWindows);
    app.on('before-quit', () => {
      // Last in line, to see what the app's own listeners write, and whether they cancel the quit.
      app.off('will-quit', holdQuit).on('will-quit', holdQuit);
      if (!isResuming) flushAll();
    });
  });
}

/** `will-quit` comes after the windows have closed, and apps save their state as they do. */
function holdQuit(event: electron.Event): void {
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
    electron.app.quit();
  } finally {
    isResuming = false;
  }
}
