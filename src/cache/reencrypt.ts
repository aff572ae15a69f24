import type { CacheBackend, CacheEntry } from '../backends/backend.js';
import type { ReadEntry } from '../backends/decorators/encryption.js';
import { isPurgeable } from '../backends/entry.js';
import { CacheError, checkOption, quote } from '../base/errors.js';
import { readAround } from './core/undecryptable.js';
import { type TypedCache, viewOf } from './typed-cache.js';

/** How often one entry is tried while another process keeps changing it. */
const MAX_ATTEMPTS = 10;

/**
 * Encrypts every entry of the whole cache with the present cipher, in one commit, even if it is given a
 * namespace, and returns how many there are. It leaves no file with their older form, and so deletes the
 * kept copies of damaged files too. If an entry cannot be decrypted, nothing changes.
 *
 * While another process writes, it takes several commits. If that process never leaves an entry alone,
 * it rejects with `UPDATE_FAILED`, and the old ciphers are still needed.
 *
 * Entries keep their tags and times.
 *
 * @example
 * const decorators = [withEncryption(newCipher, { oldCiphers: [oldCipher] })];
 * await reencrypt(await openCache({ appName: 'notes', decorators }));
 */
export async function reencrypt<V>(cache: TypedCache<V>): Promise<number> {
  const view = viewOf(cache);
  const { core } = view;
  const { clock } = core.config;
  view.checkOpen();
  const count = await core.exclusively(async (backend) => {
    await backend.reload();
    const keys = (await backend.list({})).map(({ key }) => key);
    return rewrite(backend, keys, clock);
  });
  await core.flush();
  await core.file?.removeKeptCopies?.();
  return count;
}

/**
 * Rewrites these entries, and counts them. If another process has changed one meanwhile, it goes on
 * with each half: trying them all again would take as long, and so lose again to a busy writer.
 */
async function rewrite(
  backend: CacheBackend,
  keys: string[],
  clock: () => number,
): Promise<number> {
  if (keys.length > 1) {
    const count = await tryToRewrite(backend, keys, clock);
    if (count !== undefined) return count;
    const middle = Math.ceil(keys.length / 2);
    const first = await rewrite(backend, keys.slice(0, middle), clock);
    return first + (await rewrite(backend, keys.slice(middle), clock));
  }
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const count = await tryToRewrite(backend, keys, clock);
    if (count !== undefined) return count;
  }
  const [key = ''] = keys;
  const message = `Could not encrypt ${quote(key)} again: another process keeps changing it. Keep the old ciphers, and call reencrypt later.`;
  throw new CacheError('UPDATE_FAILED', message, { key });
}

/** One commit. It returns the count, or `undefined` if an entry has changed since it was read. */
async function tryToRewrite(
  backend: CacheBackend,
  keys: string[],
  clock: () => number,
): Promise<number | undefined> {
  const found: (ReadEntry | undefined)[] = await backend
    .read(keys)
    .catch((error: unknown) =>
      readAround(error, backend, keys, (entry) => isPurgeable(entry, clock())),
    );
  const entries = found.filter((entry) => entry !== undefined);
  const put = entries.filter(({ decryption }) => !decryption).map(withoutRevision);
  const { applied, isEncrypted } = await backend.write({
    expect: entries.map(({ key, revision }) => ({ key, revision })),
    put,
    // These have expired, and cannot be read any more.
    discard: entries
      .filter(({ decryption }) => decryption)
      .map(({ key, revision }) => ({ key, revision })),
    scrub: true,
  });
  checkOption(isEncrypted, 'The cache', 'one that was opened with withEncryption');
  return applied ? put.length : undefined;
}

function withoutRevision({ revision: _revision, ...entry }: ReadEntry): CacheEntry {
  return entry;
}
