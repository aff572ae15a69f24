import { type Duration, toMilliseconds } from '../../base/duration.js';
import { CacheError, checkOption, checkTypes } from '../../base/errors.js';
import { warnOfUnknownOptions } from '../../base/options.js';
import type { BackendDecorator, WriteBatch } from '../backend.js';
import { isErasure } from '../entry.js';
import { intercept } from './intercept.js';

/** Options of {@link withCircuitBreaker}. */
export interface CircuitBreakerOptions {
  /** How many failures in a row open the circuit. Default 5. */
  threshold?: number | undefined;
  /** How long it stays open before one call is let through to try. Default `'30s'`. */
  cooldown?: Duration | undefined;
  /** The time, in epoch milliseconds. For tests. Default `Date.now`. */
  clock?: (() => number) | undefined;
}

interface Circuit {
  /** Failures in a row. */
  failures: number;
  /** Failures in all, to tell which of them came while a call was under way. */
  total: number;
  openedAt: number;
  cause?: unknown;
}

/** The codes that speak of the backend's health. The others speak of one call's input. */
const OUTAGES = ['READ_FAILED', 'WRITE_FAILED', 'LOCK_TIMEOUT'];

/**
 * Rejects at once with `CIRCUIT_OPEN` while a backend keeps failing. Reads and writes have a circuit
 * each, so a full disk does not stop reading. Removals, `flush` and `close` are always tried.
 *
 * A failed commit counts once, however many writes it held.
 *
 * @example
 * createTypedCache({ backend, decorators: [withCircuitBreaker({ threshold: 3, cooldown: '10s' })] });
 */
export function withCircuitBreaker(options: CircuitBreakerOptions = {}): BackendDecorator {
  const { threshold = 5, clock = () => Date.now() } = options;
  const cooldown = toMilliseconds(options.cooldown ?? '30s', 'cooldown');
  checkOption(
    Number.isInteger(threshold) && threshold > 0,
    'threshold',
    'a whole number above zero',
  );
  checkTypes(options, 'function', 'clock');
  warnOfUnknownOptions(options, ['threshold', 'cooldown', 'clock']);

  const admit = (circuit: Circuit): void => {
    if (circuit.failures < threshold) return;
    // In either direction, since the clock may have been set back.
    if (Math.abs(clock() - circuit.openedAt) < cooldown) {
      const message = `The backend failed ${threshold} times in a row. Try again after the cooldown.`;
      throw new CacheError('CIRCUIT_OPEN', message, { cause: circuit.cause });
    }
    // This call is the trial. The others wait for its outcome, or for another cooldown.
    circuit.openedAt = clock();
  };

  return (backend) => {
    const reads: Circuit = { failures: 0, total: 0, openedAt: 0 };
    const writes: Circuit = { ...reads };
    return intercept(backend, async (method, call, argument) => {
      const batch = method === 'write' ? (argument as WriteBatch) : undefined;
      if (method === 'flush' || method === 'close' || (batch && isEmpty(batch))) return call();
      const circuit = batch ? writes : reads;
      if (!isErasure(batch?.remove)) admit(circuit);
      const { total } = circuit;
      try {
        const result = await call();
        circuit.failures = 0;
        return result;
      } catch (cause) {
        // The writes of one commit are all rejected with its one error.
        const isCounted = cause === circuit.cause && circuit.total > total;
        if (!isCounted && (!(cause instanceof CacheError) || OUTAGES.includes(cause.code))) {
          circuit.failures++;
          circuit.total++;
          circuit.openedAt = clock();
          circuit.cause = cause;
        }
        throw cause;
      }
    });
  };
}

/** Such a batch only waits for earlier ones, so its success says nothing about the disk. */
function isEmpty({ expect, remove, expire, put, discard }: WriteBatch): boolean {
  return !remove && !expire && !expect?.length && !put?.length && !discard?.length;
}
