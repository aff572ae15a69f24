import { checkOption } from '../../base/errors.js';
import { checkListener, Listeners, notify, type Unsubscribe } from '../../base/listeners.js';
import type { Logger } from '../../base/logger.js';

const OPERATIONS =
  'get put has remove clear keys getAll keysByTag invalidateByTag expireByTag purgeExpired getMany putMany removeMany update getOrFetch getOrFetchMany flush reload';

/** The methods that report a {@link CacheEvent}. */
export type CacheOperation =
  | 'get'
  | 'put'
  | 'has'
  | 'remove'
  | 'clear'
  | 'keys'
  | 'getAll'
  | 'keysByTag'
  | 'invalidateByTag'
  | 'expireByTag'
  | 'purgeExpired'
  | 'getMany'
  | 'putMany'
  | 'removeMany'
  | 'update'
  | 'getOrFetch'
  | 'getOrFetchMany'
  | 'flush'
  | 'reload';

/** One finished operation. It never holds a value. */
export interface CacheEvent<Operation extends CacheOperation = CacheOperation> {
  /** The method that was called. */
  readonly operation: Operation;
  /** The segments of the view it was called on. Empty for the root. */
  readonly namespace: readonly string[];
  /** The key within that namespace, for operations on one key. */
  readonly key?: string | undefined;
  /** From the call to its end. */
  readonly durationMs: number;
  /** For `get`, `has` and `getOrFetch`: whether the cache had the value. */
  readonly hit?: boolean | undefined;
  /** What the operation rejected with. */
  readonly error?: unknown;
}

/** Receives every operation's event, as for metrics or tracing. */
export interface Instrumenter {
  (event: CacheEvent): void;
  /** Asked before each operation. While it returns `false`, no event is timed or built. */
  isListening?(operation: CacheOperation): boolean;
}

/** A cache's subscribers and its instrumenter. */
export class Events {
  private readonly listeners: Listeners<CacheEvent>;
  private readonly instrumenter: Instrumenter | undefined;
  private readonly log: Logger;

  constructor(instrumenter: Instrumenter | undefined, log: Logger) {
    this.listeners = new Listeners(log);
    this.instrumenter = instrumenter;
    this.log = log;
  }

  isObserved(operation: CacheOperation): boolean {
    return this.listeners.size > 0 || this.isInstrumented(operation);
  }

  /** Listens to one operation, or all, in a namespace and those below it. */
  subscribe(
    operation: CacheOperation | '*',
    namespace: readonly string[],
    listener: (event: CacheEvent) => void,
  ): Unsubscribe {
    const isKnown = operation === '*' || OPERATIONS.split(' ').includes(operation);
    checkOption(isKnown, 'The operation', "'*' or a method's name, such as 'put'");
    checkListener(listener);
    return this.listeners.add((event) => {
      if (operation !== '*' && operation !== event.operation) return undefined;
      const isWithin = namespace.every((segment, index) => segment === event.namespace[index]);
      return isWithin ? listener(event) : undefined;
    });
  }

  /** Starts timing an operation, and returns the function that reports how it went. */
  start(
    about: Pick<CacheEvent, 'operation' | 'namespace' | 'key'>,
  ): (outcome: Pick<CacheEvent, 'hit' | 'error'>) => void {
    const timer = globalThis.performance ?? Date;
    const start = timer.now();
    return (outcome) => {
      const event = { ...about, durationMs: timer.now() - start, ...outcome };
      this.listeners.emit(event);
      if (this.instrumenter && this.isInstrumented(about.operation)) {
        notify(this.instrumenter, event, this.log);
      }
    };
  }

  /** Runs `task` and reports how it went. */
  async observe<T>(
    about: Pick<CacheEvent, 'operation' | 'namespace' | 'key'>,
    task: () => Promise<T>,
    isHit?: (result: T) => boolean,
  ): Promise<T> {
    const report = this.start(about);
    try {
      const result = await task();
      report(isHit ? { hit: isHit(result) } : {});
      return result;
    } catch (error) {
      report({ error });
      throw error;
    }
  }

  private isInstrumented(operation: CacheOperation): boolean {
    return this.instrumenter !== undefined && this.instrumenter.isListening?.(operation) !== false;
  }
}
