import { type Fields, stringifyJson } from '../../../base/json.js';
import { encodeUtf8 } from '../../../base/utf8.js';
import { recordOf } from '../../entry.js';
import { EntryTable, type Row, type TableObserver } from '../../entry-table.js';
import {
  type FileContent,
  HEADER,
  type Layout,
  type ObjectLayout,
  TAG_INDEX,
  topFields,
} from './content.js';
import { KnownLines } from './known-lines.js';
import { MemberLines, type Piece } from './member-lines.js';

const OPENING_BRACE = 0x7b;
/** How much larger than the file its buffer is made, so that it can grow in place. */
const HEADROOM = 1.1;

/**
 * Turns a table into a cache file. It keeps its last output and patches it in place, so a commit
 * serialises only what changed and the file's bytes are in memory once.
 */
export class Serializer implements TableObserver {
  private readonly table: EntryTable;
  private readonly entries: MemberLines;
  /** Made at the first render, unless the file came with a tag index that is right. */
  private tags: MemberLines | undefined;
  private buffer: Uint8Array;

  /** `layout` is the file that the table was read from. Any key that differs must be reported. */
  constructor(table: EntryTable, layout?: Layout) {
    this.table = table;
    const members = {
      names: () => table.rows.keys(),
      has: (key: string) => table.rows.has(key),
      jsonOf: (key: string) => stringifyJson(recordOf(table.rows.get(key) as Row)),
    };
    this.entries = new MemberLines(members, layout?.entries);
    this.tags = layout?.tags && tagLines(table, layout.tags);
    // A copy, since the bytes that were read may still be the file system's.
    this.buffer = new Uint8Array(Math.ceil((layout?.bytes.length ?? 0) * HEADROOM));
    if (layout) this.buffer.set(layout.bytes);
    table.observer = this;
  }

  keyChanged(key: string): void {
    this.entries.touch(key);
  }

  tagChanged(tag: string): void {
    this.tags?.touch(tag);
  }

  /** The lines that still match the table, for reading a changed file. Use them at once. */
  knownLines(): KnownLines {
    return new KnownLines(this.buffer, this.entries);
  }

  /** The file, with `extra` as further top-level fields. The bytes are valid until the next call. */
  render(extra: Fields): Uint8Array {
    const pieces: Piece[] = [];
    let size = 0;
    const add = (piece: Piece): void => {
      pieces.push(piece);
      size += piece.length;
    };
    const addObject = (before: string, lines: MemberLines): void => {
      add(encodeUtf8(before));
      const members = lines.render();
      lines.start = size;
      if (members.length > 0) members.forEach(add);
      else add(Uint8Array.of(OPENING_BRACE));
    };
    const more = stringifyJson(extra).slice(1, -1);
    this.tags ??= tagLines(this.table);
    addObject(HEADER, this.entries);
    addObject(TAG_INDEX, this.tags);
    add(encodeUtf8(`\n}${more && `,${more}`}}\n`));

    this.assemble(pieces, size);
    // The brace takes the first member's comma. New members go last, so it never needs it back.
    for (const { start } of [this.entries, this.tags]) this.buffer[start] = OPENING_BRACE;
    return this.buffer.subarray(0, size);
  }

  private assemble(pieces: Piece[], size: number): void {
    const old = this.buffer;
    if (size > old.length || size < old.length / 2) {
      this.buffer = new Uint8Array(Math.ceil(size * HEADROOM));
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

/** A cache file with this content. */
export function renderContent({ rows, extra, checkpoint }: FileContent): Uint8Array {
  const table = new EntryTable();
  table.rows = rows;
  return new Serializer(table).render(topFields(extra, checkpoint));
}

/** The table's index is not asked for, and so not built, until a tag's keys change. */
function tagLines(table: EntryTable, layout?: ObjectLayout): MemberLines {
  const members = {
    names: () => table.tagIndex.keys(),
    has: (tag: string) => table.tagIndex.has(tag),
    jsonOf: (tag: string) => JSON.stringify([...(table.tagIndex.get(tag) ?? [])]),
  };
  return new MemberLines(members, layout);
}
