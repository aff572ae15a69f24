// File operations are written once, as generators. They make small calls directly, since a trip to
// the thread pool costs more than the call, and yield whatever may take long. `run` awaits that,
// and `runSync` blocks on it, for opening synchronously and for saving at exit.

import fs from 'node:fs';
import * as drivers from '../../backends/json-file/storage/steps.js';
import { sleep } from '../../base/timers.js';
import { uptime } from './clock.js';

/** A call that may take long, in both of its forms. */
export interface SlowCall<T = unknown> {
  sync(): T;
  async(): Promise<T>;
}

/** An operation that `run` or `runSync` carries out. */
export type Steps<T = void> = Generator<SlowCall, T, unknown>;

/** Carries an operation out without blocking on its slow calls. */
export function run<T>(steps: Steps<T>): Promise<T> {
  return drivers.runAsync(steps, (call) => call.async());
}

/** Carries an operation out before it returns. */
export function runSync<T>(steps: Steps<T>): T {
  return drivers.runSync(steps, (call) => call.sync());
}

/** Makes a slow call, and returns its result. */
export function* slow<T>(call: SlowCall<T>): Steps<T> {
  return (yield call) as T;
}

/** Waits. */
export function pause(ms: number): Steps {
  return slow({ sync: () => sleepSync(ms), async: () => sleep(ms) });
}

/** Puts an open file or folder on the device, and closes it. */
export function* syncAndClose(descriptor: number): Steps {
  try {
    yield* slow<void>({
      sync: () => fs.fsyncSync(descriptor),
      async: () =>
        new Promise((resolve, reject) => {
          fs.fsync(descriptor, (error) => (error ? reject(error) : resolve()));
        }),
    });
  } finally {
    fs.closeSync(descriptor);
  }
}

/** Blocks the thread. */
export function sleepSync(ms: number): void {
  try {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
  } catch {
    // A page with Node integration may not use `Atomics.wait`.
    for (const end = uptime() + ms; uptime() < end; );
  }
}
