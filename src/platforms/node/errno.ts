import { sleep } from '../../base/timers.js';

/** What a virus scanner or an indexer causes while it holds a file. */
const HELD = ['EPERM', 'EBUSY', 'EACCES'];
/** Doubling from 5 ms, eight waits come to 1.3 s. */
const RETRIES = 8;

/** Whether a system error has one of these codes. */
export function hasCode(error: unknown, ...codes: string[]): boolean {
  return codes.includes((error as NodeJS.ErrnoException | undefined)?.code ?? '');
}

/** A rejection handler that turns errors with these codes into `undefined`. */
export function tolerate(...codes: string[]): (error: unknown) => undefined {
  return (error) => {
    if (!hasCode(error, ...codes)) throw error;
    return undefined;
  };
}

/** Runs a step, and returns `undefined` if it fails with one of these codes. */
export function unless<T>(codes: string[], step: () => T): T | undefined {
  try {
    return step();
  } catch (error) {
    return tolerate(...codes)(error);
  }
}

/** Runs a step whose failure needs no action. Answers whether it worked. */
export function attempt(step: () => unknown): boolean {
  try {
    step();
    return true;
  } catch {
    return false;
  }
}

/** Runs `step`, and again for a bounded time while another program holds the file. */
export async function retryWhileHeld<T>(step: () => Promise<T>): Promise<T> {
  for (let retry = 0; ; retry++) {
    try {
      return await step();
    } catch (error) {
      if (retry === RETRIES || !hasCode(error, ...HELD)) throw error;
      await sleep(5 * 2 ** retry);
    }
  }
}

/** Blocks the thread. */
export function sleepSync(ms: number): void {
  if (ms > 0) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
}
