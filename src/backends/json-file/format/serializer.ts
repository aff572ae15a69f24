import { type Fields, stringifyJson } from '../../../base/json.js';
import { encodeUtf8 } from '../../../base/utf8.js';
import { recordOf } from '../../entry.js';
import { EntryTable, type TableObserver } from '../../entry-table.js';
import { type Piece, Section } from './member-lines.js';
import { SCHEMA_VERSION } from './parse.js';

const OPENING_BRACE = 0x7b;

/**
 * Turns a table into a cache file. It keeps its last output and patches it in place, so a commit
 * serialises only what changed and the file's bytes are in memory once.
 */
export class Serializer implements TableObserver {
  private readonly entries: Section;
  private readonly tags: Section;
  private buffer = new Uint8Array(0);

  constructor(table: EntryTable) {
    this.entries = new Section(table.rows.keys(), (key) => {
      const row = table.rows.get(key);
      return row && stringifyJson(recordOf(row));
    });
    this.tags = new Section(table.tagIndex.keys(), (tag) => {
      const keys = table.tagIndex.get(tag);
      return keys && JSON.stringify([...keys]);
    });
    table.observer = this;
  }

  keyChanged(key: string): void {
    this.entries.touch(key);
  }

  tagChanged(tag: string): void {
    this.tags.touch(tag);
  }

  /** The file, with `extra` as further top-level fields. The bytes are valid until the next call. */
  render(extra: Fields): Uint8Array {
    const pieces: Piece[] = [];
    let size = 0;
    const add = (piece: Piece): void => {
      pieces.push(piece);
      size += piece.length;
    };
    const addSection = (before: string, section: Section): void => {
      add(encodeUtf8(before));
      const members = section.render();
      section.start = size;
      if (members.length > 0) members.forEach(add);
      else add(Uint8Array.of(OPENING_BRACE));
    };
    const more = stringifyJson(extra).slice(1, -1);
    addSection(`{"schemaVersion":${SCHEMA_VERSION},"entries":`, this.entries);
    addSection('\n},"tagIndex":', this.tags);
    add(encodeUtf8(`\n}${more && `,${more}`}}\n`));

    this.assemble(pieces, size);
    // The brace takes the first member's comma. New members go last, so it never needs it back.
    for (const { start } of [this.entries, this.tags]) this.buffer[start] = OPENING_BRACE;
    return this.buffer.subarray(0, size);
  }

  private assemble(pieces: Piece[], size: number): void {
    const old = this.buffer;
    if (size > old.length || size < old.length / 2) {
      this.buffer = new Uint8Array(Math.ceil(size * 1.1));
    }
    const { buffer } = this;
    // First what moves up the file, from the top; then the rest, from the bottom. In these orders
    // no piece lands on one that has yet to move.
    let at = 0;
    for (const piece of pieces) {
      if (!ArrayBuffer.isView(piece)) {
        const { from, length } = piece;
        if (buffer !== old) buffer.set(old.subarray(from, from + length), at);
        else if (at < from) buffer.copyWithin(at, from, from + length);
      }
      at += piece.length;
    }
    for (const piece of pieces.reverse()) {
      at -= piece.length;
      if (ArrayBuffer.isView(piece)) buffer.set(piece, at);
      else if (buffer === old && at > piece.from) {
        buffer.copyWithin(at, piece.from, piece.from + piece.length);
      }
    }
  }
}

/** A cache file with no entries. */
export function renderEmpty(): Uint8Array {
  return new Serializer(new EntryTable()).render({});
}
