import { checkOption, messageOf } from './errors.js';
import { callSafely, type Logger } from './logger.js';

/** Stops a listener. Calling it again does nothing. */
export type Unsubscribe = () => void;

/** A set of callbacks, of which one that throws harms no other. */
export class Listeners<T> {
  private readonly members = new Set<{ listener: (value: T) => unknown }>();
  private readonly log: Logger;

  constructor(log: Logger) {
    this.log = log;
  }

  get size(): number {
    return this.members.size;
  }

  add(listener: (value: T) => unknown): Unsubscribe {
    checkListener(listener);
    const member = { listener };
    this.members.add(member);
    return () => void this.members.delete(member);
  }

  emit(value: T): void {
    for (const member of [...this.members]) {
      if (this.members.has(member)) notify(member.listener, value, this.log);
    }
  }

  /** Emits once the running code has finished, so that a listener never finds it half done. */
  emitSoon(value: T): void {
    if (this.size > 0) void Promise.resolve().then(() => this.emit(value));
  }
}

/** Throws `INVALID_OPTION` unless `listener` can be called. */
export function checkListener(listener: unknown): void {
  checkOption(typeof listener === 'function', 'The listener', 'a function');
}

/** Calls one listener, and logs its failure. */
export function notify<T>(listener: (value: T) => unknown, value: T, log: Logger): void {
  callSafely(
    () => listener(value),
    (error) => log(`A listener failed: ${messageOf(error)}`, error),
  );
}
