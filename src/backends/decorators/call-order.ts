import { ignore } from '../../base/logger.js';
import { isPromiseLike } from '../../base/steps.js';

/** A result that may have to be awaited. */
export type MaybePromise<T> = T | Promise<T>;

/**
 * Makes calls in the order they were asked for, though the input of some takes time to prepare. A call
 * is made at once unless an earlier one is held up, so that a logout also keeps its place among the
 * calls of other caches. None overtakes: after a put and a removal, a crash must not leave only the removal.
 */
export class CallOrder {
  /** Resolves once the last call that was held up has been made, or has failed. */
  private last: Promise<unknown> = Promise.resolve();
  private waiting = 0;

  /** Makes a call once every earlier one is made. */
  call<T>(call: () => Promise<T>): Promise<T> {
    return this.prepareAndCall(ignore, call);
  }

  /** The same, with what `prepare` returns. That too runs only once every earlier call is made. */
  async prepareAndCall<Input, T>(
    prepare: () => MaybePromise<Input>,
    call: (input: Input) => Promise<T>,
  ): Promise<T> {
    const input = this.waiting === 0 ? prepare() : this.last.then(prepare);
    if (!isPromiseLike(input)) return call(input);
    this.waiting++;
    // In an object, so that the next call does not wait for this one's result.
    const made = Promise.resolve(input).then((ready) => ({ result: call(ready) }));
    this.last = made.catch(ignore).then(() => this.waiting--);
    return (await made).result;
  }
}
