// On Windows, a file that another program has open cannot be replaced or deleted, and sometimes not
// read. Virus scanners, indexers and backup tools do that all the time. Shares and disks that Windows
// serves bring the same errors to other systems.

import { hasCode, isWindows } from './errno.js';
import { pause, type Steps } from './steps.js';

const HELD = ['EPERM', 'EBUSY', 'EACCES'];
/** How long a call is retried where its error more likely has a lasting cause. */
const BRIEF_MS = 1300;
/** How long Windows gets to let a file be read. */
const READ_MS = 5000;
const LONGEST_PAUSE_MS = 100;

/** The lock under which a change waits. */
export interface WaitingLock {
  /** How long a change may wait for a held file on Windows. */
  patience: number;
  /** Renews the lease, which no timer does while the thread is blocked. */
  renew(): void;
}

/** Waits before a failed call is made again, or throws its error. */
export type Retry = (error: unknown) => Steps;

/** Retries a read while the file is held. */
export function readRetry(): Retry {
  const backOff = newBackOff();
  return (error) =>
    isWindows() ? backOff(error, HELD, READ_MS) : backOff(error, ['EBUSY'], BRIEF_MS);
}

/** Retries a change while the file is held. */
export function changeRetry(lock: WaitingLock | undefined): Retry {
  const backOff = newBackOff();
  return function* (error) {
    try {
      yield* backOff(error, HELD, Math.max(BRIEF_MS, isWindows() ? (lock?.patience ?? 0) : 0));
    } catch {
      // Taking the commit back must not wait that long again for each of its files.
      if (lock && hasCode(error, ...HELD)) lock.patience = 0;
      throw error;
    }
    lock?.renew();
  };
}

/** Makes a quick call until it works or `retry` gives up. */
export function* retrying<T>(retry: Retry, call: () => T): Steps<T> {
  for (;;) {
    try {
      return call();
    } catch (error) {
      yield* retry(error);
    }
  }
}

/** `retrying`, for an operation with slow calls in it. */
export function* retryingSteps<T>(retry: Retry, steps: () => Steps<T>): Steps<T> {
  for (;;) {
    try {
      return yield* steps();
    } catch (error) {
      yield* retry(error);
    }
  }
}

function newBackOff(): (error: unknown, codes: string[], limit: number) => Steps {
  // The pauses are added up, since an app's tests may have stopped the clock.
  let waited = 0;
  return function* (error, codes, limit) {
    if (waited >= limit || !hasCode(error, ...codes)) throw error;
    const ms = Math.min(waited + 5, LONGEST_PAUSE_MS);
    waited += ms;
    yield* pause(ms);
  };
}
