// An app's own backend or decorator may know nothing of a batch's `expire`. The same is then done with
// what every backend has: a list, a read and a conditional write.

import type { CacheBackend, Expiry, StoredEntry, WriteResult } from '../../backends/backend.js';
import type { ReadEntry } from '../../backends/decorators/encryption.js';
import { expiredBy, expirySelects } from '../../backends/entry.js';
import { CacheError } from '../../base/errors.js';
import { readAround } from './undecryptable.js';

const MAX_ATTEMPTS = 100;

/** Expires what the backend has left live when it gave `result`. */
export async function finishExpiry(
  backend: CacheBackend,
  expiry: Expiry,
  result: WriteResult,
): Promise<WriteResult> {
  // A count of zero proves nothing: a decorator may have renamed the keys, and not the prefix.
  if (!result.applied || result.expired) return result;
  const { tags, prefix } = expiry;
  const isDue = expirySelects(expiry);
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const keys = (await backend.list({ tags, prefix })).filter(isDue).map(({ key }) => key);
    if (keys.length === 0) return { ...result, expired: 0 };
    const found: (ReadEntry | undefined)[] = await backend
      .read(keys)
      .catch((error) => readAround(error, backend, keys, (entry) => entry.decryption === 'failed'));
    const due = found.flatMap((entry) => (entry && !entry.decryption && isDue(entry) ? entry : []));
    const { applied } = await backend.write({
      // The conditions keep an entry that a logout has just removed from being written back.
      expect: due.map(({ key, revision }) => ({ key, revision })),
      put: due.map(({ revision: _revision, ...entry }: StoredEntry) => expiredBy(expiry, entry)),
    });
    if (applied) return { ...result, expired: due.length };
  }
  const message = `The entries changed ${MAX_ATTEMPTS} times while they were being expired. Try again.`;
  throw new CacheError('WRITE_FAILED', message);
}
