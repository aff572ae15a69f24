// What a window is shown: only what lies under `prefix`, with the prefix taken off.

import type {
  ChangeEvent,
  EntryChange,
  EntryFilter,
  EntryInfo,
  Expiry,
  StoredEntry,
} from '../../../backends/backend.js';
import type { DecryptError } from '../../../backends/decorators/encryption.js';
import { infoOf } from '../../../backends/entry.js';
import { CacheError, messageOf } from '../../../base/errors.js';
import type { SettingsProblem } from '../../../base/problems.js';
import type { CacheView } from '../../../cache/view.js';
import type { Failure, Notice } from './protocol.js';

/** An entry under the prefix, without its payload. */
export function infoFor(entry: EntryInfo, prefix: string): EntryInfo {
  return { ...infoOf(entry), key: entry.key.slice(prefix.length) };
}

/** An entry under the prefix. */
export function entryFor(entry: StoredEntry, prefix: string): StoredEntry {
  const { payload, extra, revision } = entry;
  return { ...infoFor(entry, prefix), payload, extra, revision };
}

/** The part of an event that concerns the prefix, if any does. Only watched keys have payloads. */
export function eventFor(
  event: ChangeEvent,
  prefix: string,
  isWatched: (key: string) => boolean,
): Pick<Notice, 'change' | 'unwatched'> | undefined {
  const changes: EntryChange[] = [];
  const unwatched: string[] = [];
  for (const { key, entry } of event.changes) {
    if (!key.startsWith(prefix)) continue;
    const ownKey = key.slice(prefix.length);
    if (entry && !isWatched(key)) unwatched.push(ownKey);
    else changes.push({ key: ownKey, entry: entry && entryFor(entry, prefix) });
  }
  const remove = event.remove && filterFor(event.remove, prefix);
  const expire = event.expire && expiryFor(event.expire, prefix);
  if (changes.length + unwatched.length === 0 && !remove && !expire) return undefined;
  return { change: { changes, remove, expire }, unwatched };
}

/** The file's problems, without paths. The settings that they name lie outside every namespace. */
export function problemsFor({ prefix, core }: CacheView): SettingsProblem[] {
  return core.config.fileProblems.list
    .filter(({ name }) => name === undefined || prefix === '')
    .map(({ keptAs: _keptAs, ...problem }) => problem);
}

/** An error as a window may see it. What names a file, or is not ours, goes to the log instead. */
export function failureFor(error: unknown, { prefix, core }: CacheView, isWrite = false): Failure {
  const ours: DecryptError | undefined = error instanceof CacheError ? error : undefined;
  const key = ours?.key?.startsWith(prefix) ? ours.key.slice(prefix.length) : undefined;
  const undecryptable = ours?.undecryptable
    ?.filter((entry) => entry.key.startsWith(prefix))
    .map((entry) => ({ ...entryFor(entry, prefix), decryption: entry.decryption }));
  if (ours && ours.path === undefined && ours.cause === undefined) {
    return { code: ours.code, message: ours.message, key, undecryptable };
  }
  core.config.log(`A window's call failed: ${messageOf(error)}`, error);
  const code = ours?.code ?? (isWrite ? 'WRITE_FAILED' : 'READ_FAILED');
  const message = `The cache failed with ${code}. The main process has logged why.`;
  return { code, message, key, undecryptable };
}

function expiryFor(expiry: Expiry, prefix: string): Expiry | undefined {
  const visible = filterFor(expiry, prefix);
  return visible && { ...expiry, prefix: visible.prefix ?? '' };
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
