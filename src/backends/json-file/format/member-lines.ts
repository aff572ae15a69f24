import { encodeUtf8 } from '../../../base/utf8.js';
import type { ObjectLayout } from './content.js';

/** Encoding line by line is slow, and all at once would hold the whole file as text. */
const BATCH_CHARACTERS = 65_536;
const NEWLINE = 0x0a;
/** So many searches of the names take about as long as building a map of them. */
const SEARCHES = 8;
/** The name in the slot of a member that is gone. */
const GONE = undefined;

/** A stretch of the next output: new bytes, or those at `from` in the last output. */
export type Piece = Uint8Array | { from: number; length: number };

/** The present members of a JSON object. */
export interface Members {
  names(): Iterable<string>;
  has(name: string): boolean;
  /** The value of a member that is there, as JSON. */
  jsonOf(name: string): string;
}

/**
 * The members of one JSON object, each as a comma and a line. It knows how long each was in the last
 * output, so only the changed ones are serialised again.
 */
export class MemberLines {
  /** Where the first member's comma lies in the last output. */
  start: number;
  /** By slot, in the order of the last output. */
  names: (string | typeof GONE)[];
  /** By slot. A member that is gone takes no bytes. */
  lengths: number[];
  /** The members whose line in the last output is missing or out of date. */
  changed: Set<string>;
  private slots: Map<string, number> | undefined;
  private searches = 0;
  private gone = 0;
  private readonly members: Members;

  constructor(members: Members, layout: ObjectLayout | undefined) {
    this.members = members;
    this.start = layout?.start ?? 0;
    this.names = layout?.names ?? [];
    this.lengths = layout?.lengths ?? [];
    this.changed = new Set(layout ? [] : members.names());
  }

  /** A member's slot in the last output. */
  slotOf(name: string): number | undefined {
    if (!this.slots && this.searches++ < SEARCHES) {
      const slot = this.names.indexOf(name);
      return slot < 0 ? undefined : slot;
    }
    if (!this.slots) {
      this.slots = new Map();
      for (let slot = 0; slot < this.names.length; slot++) {
        const each = this.names[slot];
        if (each !== GONE) this.slots.set(each, slot);
      }
    }
    return this.slots.get(name);
  }

  /** Notes that a member was added, changed or removed. */
  touch(name: string): void {
    if (this.members.has(name) || this.slotOf(name) !== undefined) this.changed.add(name);
    else this.changed.delete(name);
  }

  /** The object's pieces, in order. */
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
    if (this.gone > lengths.length / 2) this.compact();
    return pieces;
  }

  /** Each changed slot, in order, with its new bytes if the member is still there. */
  private changedLines(): [number, Uint8Array?][] {
    const lines = Array.from(this.changed, (name) => this.slotOf(name) ?? this.addSlot(name))
      .sort((a, b) => a - b)
      .map((slot): [number, Uint8Array?] => [slot]);
    this.changed = new Set();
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
      if (!this.members.has(name)) this.removeSlot(name, line[0]);
      else {
        batch.push(line);
        text += `,\n${JSON.stringify(name)}:${this.members.jsonOf(name)}`;
        if (text.length > BATCH_CHARACTERS) encodeBatch();
      }
    }
    if (batch.length > 0) encodeBatch();
    return lines;
  }

  private addSlot(name: string): number {
    this.slots?.set(name, this.names.length);
    this.lengths.push(0);
    return this.names.push(name) - 1;
  }

  private removeSlot(name: string, slot: number): void {
    this.slots?.delete(name);
    this.names[slot] = GONE;
    this.gone++;
  }

  /** Drops the slots of members that are gone. */
  private compact(): void {
    this.names = this.names.filter((_, slot) => this.lengths[slot]);
    this.lengths = this.lengths.filter(Boolean);
    this.slots = undefined;
    this.gone = 0;
  }
}
