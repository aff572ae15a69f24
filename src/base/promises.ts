import { ignore } from './logger.js';

/** As `Promise.all`, but a failure is reported only once all the others have ended too. */
export async function allOrFirstFailure<T>(tasks: Promise<T>[]): Promise<T[]> {
  await Promise.all(tasks.map((task) => task.catch(ignore)));
  return Promise.all(tasks);
}
