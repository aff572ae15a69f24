/** A longer delay overflows and fires at once. */
export const LONGEST_DELAY = 2 ** 31 - 1;

/** Waits, keeping the process alive: for work that a caller is waiting on. */
export function sleep(milliseconds: number): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, milliseconds);
    // An app's tests may fake `setTimeout` and never advance it. They leave this clock running.
    globalThis.AbortSignal?.timeout?.(Math.ceil(milliseconds)).addEventListener('abort', () => {
      clearTimeout(timer);
      resolve();
    });
  });
}

/** Starts a timer that keeps no process alive, and returns a function that cancels it. */
export function backgroundTimer(callback: () => void, milliseconds: number): () => void {
  const timer = setTimeout(callback, Math.min(milliseconds, LONGEST_DELAY));
  timer.unref?.();
  return () => clearTimeout(timer);
}
