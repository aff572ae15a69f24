// What a window is shown: only what lies under `prefix`, with the prefix taken off.

import type { ChangeEvent, EntryFilter, EntryInfo, StoredEntry } from '../../backends/backend.js';
import { infoOf } from '../../backends/entry.js';
import { CacheError, messageOf } from '../../base/errors.js';
import type { CacheView } from '../../cache/view.js';
import type { Failure } from './protocol.js';

/** An entry under the prefix, without its payload. */
export function infoFor(entry: EntryInfo, prefix: string): EntryInfo {
  return { ...infoOf(entry), key: entry.key.slice(prefix.length) };
}

/** An entry under the prefix. */
export function entryFor(entry: StoredEntry, prefix: string): StoredEntry {
  const { payload, extra, revision } = entry;
  return { ...infoFor(entry, prefix), payload, extra, revision };
}

/** The part of an event that concerns the prefix, if any does. */
export function eventFor(event: ChangeEvent, prefix: string): ChangeEvent | undefined {
  const changes = event.changes
    .filter(({ key }) => key.startsWith(prefix))
    .map(({ key, entry }) => ({
      key: key.slice(prefix.length),
      entry: entry && entryFor(entry, prefix),
    }));
  const remove = event.remove && filterFor(event.remove, prefix);
  return changes.length > 0 || remove ? { changes, remove } : undefined;
}

/** An error as a window may see it. What names a file, or is not ours, goes to the log instead. */
export function failureFor(error: unknown, { prefix, core }: CacheView, isWrite = false): Failure {
  const isOurs = error instanceof CacheError;
  const key = isOurs && error.key?.startsWith(prefix) ? error.key.slice(prefix.length) : undefined;
  if (isOurs && error.path === undefined && error.cause === undefined) {
    return { code: error.code, message: error.message, key };
  }
  core.config.log(`A window's call failed: ${messageOf(error)}`, error);
  const code = isOurs ? error.code : isWrite ? 'WRITE_FAILED' : 'READ_FAILED';
  return { code, message: `The cache failed with ${code}. The main process has logged why.`, key };
}

function filterFor(filter: EntryFilter, prefix: string): EntryFilter | undefined {
  const { prefix: reach = '', tags, expiredAt } = filter;
  if (!reach.startsWith(prefix) && !prefix.startsWith(reach)) return undefined;
  const keys = filter.keys
    ?.filter((key) => key.startsWith(prefix))
    .map((key) => key.slice(prefix.length));
  if (keys?.length === 0) return undefined;
  return { keys, prefix: reach.slice(prefix.length), tags, expiredAt };
}
