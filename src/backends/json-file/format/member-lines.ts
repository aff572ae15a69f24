import { encodeUtf8 } from '../../../base/utf8.js';

/** Encoding line by line is slow, and all at once would hold the whole file as text. */
const BATCH_CHARACTERS = 65_536;
const NEWLINE = 0x0a;

/** A stretch of the next output: new bytes, or those at `from` in the last output. */
export type Piece = Uint8Array | { from: number; length: number };

/**
 * The members of one JSON object, each as a comma and a line. It knows how long each was in the last
 * output, so only the changed ones are serialised again.
 */
export class Section {
  /** Where the first member's comma lies in the last output. */
  start = 0;
  private names: string[] = [];
  /** By slot. A member that is gone, or not written yet, takes no bytes. */
  private lengths: number[] = [];
  private readonly slotOf = new Map<string, number>();
  private dirty = new Set<number>();
  private readonly jsonOf: (name: string) => string | undefined;

  /** `jsonOf` answers a member's value as JSON, or `undefined` once the member is gone. */
  constructor(names: Iterable<string>, jsonOf: (name: string) => string | undefined) {
    this.jsonOf = jsonOf;
    for (const name of names) this.touch(name);
  }

  /** Notes that a member was added, changed or removed. */
  touch(name: string): void {
    let slot = this.slotOf.get(name);
    if (slot === undefined) {
      slot = this.names.push(name) - 1;
      this.lengths.push(0);
      this.slotOf.set(name, slot);
    }
    this.dirty.add(slot);
  }

  /** The section's pieces, in order. */
  render(): Piece[] {
    const { lengths } = this;
    const pieces: Piece[] = [];
    let from = this.start;
    let next = 0;
    const keepUpTo = (slot: number): void => {
      let length = 0;
      while (next < slot) length += lengths[next++] as number;
      if (length > 0) pieces.push({ from, length });
      from += length;
    };
    for (const [slot, line] of this.changedLines()) {
      keepUpTo(slot);
      from += lengths[next++] as number;
      lengths[slot] = line?.length ?? 0;
      if (line) pieces.push(line);
    }
    keepUpTo(lengths.length);
    if (this.slotOf.size < lengths.length / 2) this.compact();
    return pieces;
  }

  /** Each changed slot, in order, with its new bytes if the member is still there. */
  private changedLines(): [number, Uint8Array?][] {
    const lines = [...this.dirty]
      .sort((a, b) => a - b)
      .map((slot): [number, Uint8Array?] => [slot]);
    this.dirty = new Set();
    let batch: typeof lines = [];
    let text = '';
    const encodeBatch = (): void => {
      const bytes = encodeUtf8(text);
      let start = 0;
      for (const line of batch) {
        // JSON escapes newlines, so the next one is the next member's, just after its comma.
        const newline = bytes.indexOf(NEWLINE, start + 2);
        const end = newline < 0 ? bytes.length : newline - 1;
        line[1] = bytes.subarray(start, end);
        start = end;
      }
      batch = [];
      text = '';
    };
    for (const line of lines) {
      const name = this.names[line[0]] as string;
      const json = this.jsonOf(name);
      if (json === undefined) this.slotOf.delete(name);
      else {
        batch.push(line);
        text += `,\n${JSON.stringify(name)}:${json}`;
        if (text.length > BATCH_CHARACTERS) encodeBatch();
      }
    }
    encodeBatch();
    return lines;
  }

  /** Drops the slots of members that are gone. */
  private compact(): void {
    this.names = this.names.filter((_, slot) => this.lengths[slot]);
    this.lengths = this.lengths.filter(Boolean);
    for (const [slot, name] of this.names.entries()) this.slotOf.set(name, slot);
  }
}
