// The commands that write. They open the file as an app does, and so take the same lock.

import { randomUUID } from 'node:crypto';
import { CacheError } from '../base/errors.js';
import type { JsonValue } from '../base/json.js';
import type { CacheCore } from '../cache/core/cache-core.js';
import type { TypedCache } from '../cache/typed-cache.js';
import { openFileCache } from '../open/open.js';
import { nodeFileSystem } from '../platforms/node/file-system.js';
import { homeOf } from '../settings/home.js';
import type { Report, Request } from './command.js';
import { showCount } from './format.js';
import { contentOf, survey } from './survey.js';

/** Removes the expired entries. */
export async function purge(request: Request): Promise<Report> {
  const removed = await change(request, (cache) => cache.purgeExpired());
  return { json: { removed }, lines: () => [`Removed ${showCount(removed, 'expired')}.`] };
}

/** Removes the entries with any of the tags. */
export async function invalidate(request: Request): Promise<Report> {
  const removed = await change(request, (cache) => cache.invalidateByTag(request.operands));
  return { json: { removed }, lines: () => [`Removed ${showCount(removed)}.`] };
}

/** Recovers a damaged file, and rewrites one that cannot be read exactly. */
export async function repair(request: Request): Promise<Report> {
  const { path, format, now } = request;
  let found = await survey(request);
  const repaired = found.problems.length > 0;
  const notes: string[] = [];
  if (repaired) {
    const logger = (note: string): void => void notes.push(note);
    // Opening recovers, and keeps the original. It leaves a file that it can partly read as it is.
    const cache = await openFileCache(path, nodeFileSystem, { format, clock: () => now, logger });
    try {
      if ((await survey(request)).problems.length > 0) await rewrite(cache.view().core);
    } finally {
      await cache.close();
    }
    found = await survey(request);
  }
  // On a full or read-only disk, opening succeeds and only logs that the file stays damaged.
  if (found.problems.length > 0) throw new CacheError('WRITE_FAILED', notes.join(' '));
  if (found.typos.length > 0) {
    const advice = `${found.disk.file} has typos that must be fixed by hand.`;
    throw new CacheError('FILE_CORRUPT', [...notes, advice, ...found.typos].join(' '));
  }
  const entries = contentOf(found).rows.size;
  const verdict = repaired ? 'Repaired' : 'Nothing to repair';
  return {
    json: { path: found.disk.file, repaired, entries, notes },
    lines: () => [...notes, `${verdict}: ${found.disk.file} has ${showCount(entries)}.`],
  };
}

/** Runs an operation on the file, which must be there and parse. */
export async function change<T>(
  request: Request,
  operation: (cache: TypedCache) => Promise<T>,
): Promise<T> {
  const { path, format, namespace, now, warn } = request;
  contentOf(await survey(request));
  // Going back to the backup is for `repair` to do, not a side effect of tidying up.
  const cache = await openFileCache<JsonValue>(path, nodeFileSystem, {
    format,
    enableRecovery: false,
    clock: () => now,
    logger: warn,
  });
  try {
    return await operation(cache.namespace(...namespace));
  } finally {
    await cache.close();
  }
}

/**
 * Forces a commit that changes no entry, by adding one and purging it in the same commit. A removal
 * would also replace the backup, which may hold the last good copy of a malformed entry.
 */
async function rewrite(backend: CacheCore): Promise<void> {
  // Such a file can take no other entry.
  if (homeOf(backend).isPlain) return backend.modify('settings', (stored) => stored);
  const key = randomUUID();
  const entry = { key, typeId: 'json', payload: null, createdAt: 0, expiresAt: 0, tags: [] };
  await Promise.all([
    backend.write({ put: [entry] }),
    backend.write({ remove: { keys: [key], expiredAt: 0 } }),
  ]);
}
