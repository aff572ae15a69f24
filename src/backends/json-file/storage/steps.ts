// Loading and saving are written once, as generators that yield the result of each file call. One
// driver awaits those results. The other is for when there is no time to wait.

/** Work that is made of file calls. Use `yield*` where an async function would use `await`. */
export type Steps<T = void> = Generator<unknown, T, unknown>;

/** The outcome of one file call. */
export function* wait<T>(result: T): Steps<Awaited<T>> {
  return (yield result) as Awaited<T>;
}

/** Runs steps whose failure needs no action. */
export function* ifPossible<T>(steps: Steps<T>): Steps<T | undefined> {
  try {
    return yield* steps;
  } catch {
    return undefined;
  }
}

/** Runs steps on files whose calls return promises. */
export async function runAsync<T>(steps: Steps<T>): Promise<T> {
  let step = steps.next();
  while (!step.done) {
    step = await Promise.resolve(step.value).then(
      (value) => steps.next(value),
      (error: unknown) => steps.throw(error),
    );
  }
  return step.value;
}

/** Runs steps on files whose calls return at once. */
export function runSync<T>(steps: Steps<T>): T {
  let step = steps.next();
  while (!step.done) step = steps.next(step.value);
  return step.value;
}
