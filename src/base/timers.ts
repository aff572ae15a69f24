// A longer delay overflows and fires at once.
const LONGEST_DELAY = 2 ** 31 - 1;

/** Waits, keeping the process alive: for work that a caller is waiting on. */
export function sleep(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

/** Starts a timer that keeps no process alive, and answers a function that cancels it. */
export function backgroundTimer(callback: () => void, milliseconds: number): () => void {
  const timer = setTimeout(callback, Math.min(milliseconds, LONGEST_DELAY));
  timer.unref?.();
  return () => clearTimeout(timer);
}
