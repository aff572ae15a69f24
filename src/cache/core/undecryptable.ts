import type { CacheBackend } from '../../backends/backend.js';
import type { DecryptError, ReadEntry } from '../../backends/decorators/encryption.js';
import { isExpired } from '../../backends/entry.js';
import type { CacheConfig } from '../options.js';
import type { Outbox } from './outbox.js';

/** What {@link viewSync} needs of a cache. */
interface SyncReader {
  readonly config: CacheConfig;
  readonly outbox: Outbox;
  readSync(key: string): ReadEntry | undefined;
}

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

/**
 * A key's entry as the changes in the outbox will leave it. As for `get`, one that cannot be
 * decrypted is an error, unless it has expired or one of those changes replaces or removes it.
 */
export function viewSync(
  core: SyncReader,
  key: string,
  allowExpired = false,
): ReadEntry | undefined {
  try {
    return core.outbox.view(key, core.readSync(key));
  } catch (error) {
    const [saved] = (error as DecryptError | undefined)?.undecryptable ?? [];
    if (!saved) throw error;
    const entry: ReadEntry | undefined = core.outbox.view(key, saved);
    if (!entry?.decryption) return entry;
    if (!allowExpired && isExpired(entry, core.config.clock())) return entry;
    throw error;
  }
}
