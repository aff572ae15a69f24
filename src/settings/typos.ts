// The text of a setting that cannot be read stays in the file until the app sets or resets that setting.

import type { CacheEntry } from '../backends/backend.js';
import { unreadIn } from '../backends/unread.js';
import { isMerging } from './stored-values.js';
import { isSame, type Path, partAt } from './trees.js';

/** The unread paths of `before` that are left when its values become `values`, by setting `named`. */
export function stillUnread(
  before: { values: unknown; extra?: CacheEntry['extra'] },
  values: unknown,
  named: readonly Path[] = [],
): Path[] {
  return unreadIn(before.extra)
    .filter((path) => isSame(partAt(before.values, path), partAt(values, path)))
    .filter((path) => !named.some((other) => overlap(path, other)));
}

/** The settings that a patch sets or resets, whether or not that changes them. */
export function namedIn(patch: unknown, path: Path = []): Path[] {
  if (!isMerging(patch)) return [path];
  return Object.keys(patch).flatMap((name) => namedIn(patch[name], [...path, name]));
}

/** Whether one is the other, or inside it. With no value to go by, a dot may part names or be in one. */
function overlap(a: Path, b: Path): boolean {
  const [first, second] = [dotted(a), dotted(b)];
  return first.startsWith(second) || second.startsWith(first);
}

function dotted(path: Path): string {
  return path.map((name) => `${name}.`).join('');
}
