import type { MemberLines } from './member-lines.js';

/** The comma and the newline before a line. */
const LEAD = 2;
const NEWLINE = 0x0a;
const COMMA = 0x2c;

/**
 * A cursor over the entries' lines in the last file that was read or rendered. A line of another
 * file that matches one need not be parsed: its entry is the one in the table.
 */
export class KnownLines {
  private readonly lines: MemberLines;
  private readonly buffer: DataView;
  private readonly starts: Uint32Array;
  /** By slot: whether the other file has this key. */
  private readonly isFound: Uint8Array;
  private next = 0;

  constructor(buffer: Uint8Array, lines: MemberLines) {
    const { lengths } = lines;
    this.lines = lines;
    this.buffer = new DataView(buffer.buffer, buffer.byteOffset, buffer.length);
    this.starts = new Uint32Array(lengths.length);
    this.isFound = new Uint8Array(lengths.length);
    for (let slot = 0, at = lines.start; slot < lengths.length; at += lengths[slot++] as number) {
      this.starts[slot] = at + LEAD;
    }
  }

  get count(): number {
    return this.starts.length;
  }

  /** The length of the next known line if `file` has it at `start`, or else 0. */
  match(file: DataView, start: number): number {
    const { names, lengths, changed } = this.lines;
    while (lengths[this.next] === 0) this.next++;
    const slot = this.next;
    const length = (lengths[slot] ?? 0) - LEAD;
    if (length <= 0 || start + length + 1 >= file.byteLength || this.isFound[slot]) return 0;
    const after = file.getUint8(start + length);
    const isSame =
      (after === COMMA ? file.getUint8(start + length + 1) : after) === NEWLINE &&
      sameBytes(file, start, this.buffer, this.starts[slot] as number, length) &&
      !(changed.size > 0 && changed.has(names[slot] as string));
    if (!isSame) return 0;
    this.isFound[this.next++] = 1;
    return length;
  }

  /** Goes on from the line after this key's. Returns `false` if the file had the key before. */
  skipPast(key: string): boolean {
    const slot = this.lines.names[this.next] === key ? this.next : this.lines.slotOf(key);
    if (slot === undefined) return true;
    this.next = slot + 1;
    const isFirst = !this.isFound[slot];
    this.isFound[slot] = 1;
    return isFirst;
  }

  /** The table's keys for which the other file had no matching line, and may have none at all. */
  unmatchedKeys(): Set<string> {
    const { names, changed } = this.lines;
    const keys = new Set(changed);
    for (let slot = 0; slot < names.length; slot++) {
      if (!this.isFound[slot] && names[slot] !== undefined) keys.add(names[slot] as string);
    }
    return keys;
  }
}

/** Eight bytes at a time. NaN only costs its line a parse, and JSON has no bytes that read as 0. */
function sameBytes(a: DataView, aAt: number, b: DataView, bAt: number, length: number): boolean {
  let done = 0;
  for (; done + 8 <= length; done += 8) {
    if (a.getFloat64(aAt + done, true) !== b.getFloat64(bAt + done, true)) return false;
  }
  for (; done < length; done++) if (a.getUint8(aAt + done) !== b.getUint8(bAt + done)) return false;
  return true;
}
