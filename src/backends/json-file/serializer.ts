import { type Fields, stringifyJson } from '../../base/json.js';
import { recordOf } from '../entry.js';
import { EntryTable, type TableObserver } from '../entry-table.js';
import { PagedSection, type Piece, textPiece } from './pages.js';
import { SCHEMA_VERSION } from './parse.js';

/**
 * Turns a table into a cache file. It keeps its last output and patches it in place, so a commit
 * serialises only what changed and the file's bytes are in memory once.
 */
export class Serializer implements TableObserver {
  private readonly entries: PagedSection;
  private readonly tags: PagedSection;
  private buffer = new Uint8Array(0);

  constructor(table: EntryTable) {
    this.entries = new PagedSection(table.rows.keys(), (key) => {
      const row = table.rows.get(key);
      return row && stringifyJson(recordOf(row));
    });
    this.tags = new PagedSection(table.tagIndex.keys(), (tag) => {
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
    const more = stringifyJson(extra).slice(1, -1);
    return this.assemble([
      textPiece(`{"schemaVersion":${SCHEMA_VERSION},"entries":{`),
      ...this.entries.render(),
      textPiece('\n},"tagIndex":{'),
      ...this.tags.render(),
      textPiece(`\n}${more && `,${more}`}}\n`),
    ]);
  }

  private assemble(pieces: Piece[]): Uint8Array {
    let size = 0;
    const moves = pieces.map((piece) => {
      const from = piece.start;
      piece.start = size;
      size += piece.length;
      return { piece, from };
    });
    const old = this.buffer;
    if (size > old.length || size < old.length / 2) {
      this.buffer = new Uint8Array(Math.ceil(size * 1.1));
    }
    const { buffer } = this;
    const move = ({ piece, from }: (typeof moves)[number]): void => {
      if (buffer !== old) buffer.set(old.subarray(from, from + piece.length), piece.start);
      else if (from !== piece.start) buffer.copyWithin(piece.start, from, from + piece.length);
    };
    // In these orders no piece lands on one that has yet to move.
    const kept = moves.filter(({ piece }) => !piece.fresh);
    for (const item of kept) if (item.piece.start <= item.from) move(item);
    for (const item of kept.reverse()) if (item.piece.start > item.from) move(item);
    for (const piece of pieces) {
      if (piece.fresh) buffer.set(piece.fresh, piece.start);
      piece.fresh = undefined;
    }
    return buffer.subarray(0, size);
  }
}

/** A cache file with no entries. */
export function renderEmpty(): Uint8Array {
  return new Serializer(new EntryTable()).render({});
}
