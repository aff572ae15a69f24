/** Receives what the cache has no caller to tell: recoveries, background failures, bad entries. */
export type Logger = (message: string, error?: unknown) => void;

/** Calls a user's callback so that neither a throw nor a rejection reaches the cache. */
export function callSafely(callback: () => unknown, onError: (error: unknown) => void): void {
  try {
    (callback() as Promise<unknown> | undefined)?.then?.(undefined, onError);
  } catch (error) {
    onError(error);
  }
}

/** Does nothing: the handler for a failure that needs no action. */
export function ignore(): void {}

/** The given logger, or `console.warn`, made unable to throw. */
export function safeLogger(logger: Logger | undefined): Logger {
  return (message, ...error) =>
    callSafely(
      () =>
        logger ? logger(message, ...error) : console.warn('%s', `typed-cache-json: ${message}`),
      ignore,
    );
}
