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

/** Runs steps, and awaits what they yield, or what `perform` makes of that. */
export async function runAsync<T, Call>(
  steps: Generator<Call, T, unknown>,
  perform = (call: Call): unknown => call,
): Promise<T> {
  let step = steps.next();
  while (!step.done) {
    let result: unknown;
    try {
      result = await perform(step.value);
    } catch (error) {
      step = steps.throw(error);
      continue;
    }
    step = steps.next(result);
  }
  return step.value;
}

/** Runs steps without waiting. What they yield, or what `perform` makes of that, is its own result. */
export function runSync<T, Call>(
  steps: Generator<Call, T, unknown>,
  perform = (call: Call): unknown => call,
): T {
  let step = steps.next();
  while (!step.done) {
    let result: unknown;
    try {
      result = perform(step.value);
    } catch (error) {
      step = steps.throw(error);
      continue;
    }
    step = steps.next(result);
  }
  return step.value;
}
