import type { Row } from '../../entry-table.js';
import type { MemberLines } from './member-lines.js';
import type { KnownLines } from './parse-lines.js';

/** The comma and the newline before a line. */
const LEAD = 2;

/** A cursor over the entries' lines in `buffer`. It is valid until `rows` next changes. */
export function knownLines(
  buffer: Uint8Array,
  lines: MemberLines,
  rows: ReadonlyMap<string, Row>,
): KnownLines {
  const { names, lengths, changed } = lines;
  const old = new DataView(buffer.buffer, buffer.byteOffset, buffer.length);
  const starts = new Uint32Array(lengths.length);
  for (let slot = 0, at = lines.start; slot < lengths.length; at += lengths[slot++] as number) {
    starts[slot] = at + LEAD;
  }
  let next = 0;
  return {
    match(file, start, end) {
      while (lengths[next] === 0) next++;
      const key = names[next] as string;
      const isSame =
        lengths[next] === end - start + LEAD &&
        sameBytes(file, start, old, starts[next] as number, end - start) &&
        !changed.has(key);
      if (!isSame) return undefined;
      next++;
      return rows.get(key);
    },
    skipPast(key) {
      const slot = names[next] === key ? next : lines.slotOf(key);
      if (slot !== undefined) next = slot + 1;
    },
  };
}

function sameBytes(a: DataView, aAt: number, b: DataView, bAt: number, length: number): boolean {
  let done = 0;
  for (; done + 4 <= length; done += 4) {
    if (a.getInt32(aAt + done, true) !== b.getInt32(bAt + done, true)) return false;
  }
  for (; done < length; done++) if (a.getUint8(aAt + done) !== b.getUint8(bAt + done)) return false;
  return true;
}
