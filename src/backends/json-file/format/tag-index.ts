import { encodeUtf8 } from '../../../base/utf8.js';
import type { Row } from '../../row.js';
import { TAG_INDEX } from './content.js';

/** A rendered index, and what it lists. It holds no row, which would keep an old file's bytes. */
interface Rendered {
  keys: string[];
  tags: Row['tags'][];
  bytes: Uint8Array;
}

/** The last index of each table. A write that keeps its entry's tags, or has none, leaves it as it is. */
const lastRendered = new WeakMap<object, Rendered>();

/** The part of a cache file that lists each tag's keys. */
export function renderTagIndex(rows: ReadonlyMap<string, Row>): Uint8Array {
  const last = lastRendered.get(rows);
  if (last && isCurrent(last, rows)) return last.bytes;
  const tagged = [...rows.values()].filter(({ tags }) => tags.length > 0);
  const bytes = render(tagged);
  const [keys, tags] = [tagged.map((row) => row.key), tagged.map((row) => row.tags)];
  lastRendered.set(rows, { keys, tags, bytes });
  return bytes;
}

function isCurrent({ keys, tags }: Rendered, rows: ReadonlyMap<string, Row>): boolean {
  let at = 0;
  for (const row of rows.values()) {
    if (row.tags.length === 0) continue;
    if (row.key !== keys[at] || !sameTags(row.tags, tags[at] as Row['tags'])) return false;
    at++;
  }
  return at === keys.length;
}

function sameTags(a: Row['tags'], b: Row['tags']): boolean {
  if (a === b) return true;
  if (a.length !== b.length) return false;
  for (let at = 0; at < a.length; at++) if (a[at] !== b[at]) return false;
  return true;
}

function render(rows: Row[]): Uint8Array {
  const index = new Map<string, string[]>();
  for (const { key, tags } of rows) {
    for (const tag of tags) {
      const keys = index.get(tag);
      if (keys) keys.push(key);
      else index.set(tag, [key]);
    }
  }
  const lines = [...index].map(([tag, keys]) => `\n${JSON.stringify(tag)}:${JSON.stringify(keys)}`);
  return encodeUtf8(`${TAG_INDEX}{${lines.join()}\n}`);
}
