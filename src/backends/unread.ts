// A format that people type may hold text that it cannot read. Its entry then lists, in `extra.unread`,
// the path of each field that such text stands for. The text stays in the file for as long as the
// entries that are written keep those paths.

import type { CacheEntry } from './backend.js';

type Extra = CacheEntry['extra'];
type Path = readonly string[];

/** The paths whose text was not read. */
export function unreadIn(extra: Extra): Path[] {
  const unread = extra?.unread;
  if (!Array.isArray(unread)) return [];
  return unread.filter(Array.isArray).map((path) => path.map(String));
}

/** `extra` with these paths in place of its own. */
export function withUnread(extra: Extra, unread: readonly Path[]): Extra {
  if (unread.length > 0) return { ...extra, unread };
  if (unreadIn(extra).length === 0) return extra;
  const { unread: _unread, ...rest } = extra ?? {};
  return Object.keys(rest).length > 0 ? rest : undefined;
}
