import type { CacheBackend } from '../../backends/backend.js';
import type { DecryptError, ReadEntry } from '../../backends/decorators/encryption.js';

/**
 * Completes a read that rejected with `error`, if that was only over undecryptable entries that the
 * caller `canDoWithout`. Those are returned with no payload, and the other keys are read again.
 */
export async function readAround(
  error: unknown,
  backend: Pick<CacheBackend, 'read'>,
  keys: readonly string[],
  canDoWithout: (entry: ReadEntry) => boolean,
): Promise<(ReadEntry | undefined)[]> {
  const undecryptable = (error as DecryptError | undefined)?.undecryptable ?? [];
  const skipped = new Map(undecryptable.filter(canDoWithout).map((entry) => [entry.key, entry]));
  const others = keys.filter((key) => !skipped.has(key));
  if (others.length === keys.length) throw error;
  const entries = others.length > 0 ? await backend.read(others) : [];
  let next = 0;
  return keys.map((key) => skipped.get(key) ?? entries[next++]);
}
