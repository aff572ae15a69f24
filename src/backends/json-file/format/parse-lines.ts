// The fast way to read a file in the standard layout. It notes where each line lies, so that the
// next commit need not serialise it again, and after an outside change it parses only new lines.

import type { Fields } from '../../../base/json.js';
import { decodeUtf8, fromCharCodes } from '../../../base/utf8.js';
import type { Row } from '../../entry-table.js';
import {
  emptyContent,
  type FileContent,
  HEADER,
  type ObjectLayout,
  readTopFields,
  TAG_INDEX,
} from './content.js';
import { EntryLineReader, expect } from './entry-line.js';
import type { Findings } from './entry-record.js';
import type { KnownLines } from './known-lines.js';
import { TagLines } from './tag-lines.js';

const NEWLINE = 0x0a;
const QUOTE = 0x22;
const COMMA = 0x2c;
const CLOSING_BRACE = 0x7d;
/** Decoding line by line is slow, and all at once would hold the whole file as text. */
const CHUNK_BYTES = 32_768;
const FIRST_LINE = HEADER.length + 2;
/** The share of the lines that may differ. Past it, the file's own bytes are the better start. */
const MOST_DIFFERENT = 0.1;

/** A file's content, or `undefined` if anything in it is not as this package writes it. */
export function parseLines(bytes: Uint8Array, known?: KnownLines): FileContent | undefined {
  try {
    expect(startsWith(bytes, `${HEADER}{\n`, 0));
    return (known && parseDifferences(bytes, known)) || parseAll(bytes);
  } catch {
    // The lenient parser says what is wrong, and where.
    return undefined;
  }
}

function parseAll(bytes: Uint8Array): FileContent {
  const content = emptyContent();
  const end = endOfEntries(bytes);
  const tail = decodeUtf8(bytes.subarray(end)) ?? '';
  const tagLines = new TagLines(tail);
  const lengths = parseEntries(bytes.subarray(0, end + 1), content.rows, tagLines);
  expect(content.rows.size === lengths.length);

  const entries = { start: HEADER.length, names: [...content.rows.keys()], lengths };
  const tags = tagLines.verified();
  content.layout = { bytes, entries, tags: tags && measure(bytes, end + TAG_INDEX.length, tags) };
  return withTail(content, tags ? `${TAG_INDEX}{${tail.slice(tagLines.end)}` : tail);
}

/** The place of the line break after the entries. */
function endOfEntries(bytes: Uint8Array): number {
  let end = bytes.length;
  do {
    end = bytes.lastIndexOf(NEWLINE, end - 1);
    expect(end > 0);
  } while (bytes[end + 1] !== CLOSING_BRACE || !startsWith(bytes, TAG_INDEX, end));
  return end;
}

/** Fills `rows`, and returns each line's length as a layout has it. */
function parseEntries(bytes: Uint8Array, rows: Map<string, Row>, tagLines: TagLines): number[] {
  const reader = new EntryLineReader();
  const lengths: number[] = [];
  const last = bytes.length - 1;
  for (let start = FIRST_LINE; start <= last; ) {
    const end = bytes.indexOf(NEWLINE, Math.min(start + CHUNK_BYTES, last)) + 1;
    // The decoder would drop a byte order mark.
    expect(bytes[start] === QUOTE);
    const text = decodeUtf8(bytes.subarray(start, end)) ?? '';
    const isAscii = text.length === end - start;
    for (let at = 0; start < end; at = reader.end + 2) {
      const row = reader.read(text, at);
      const comma = text.charCodeAt(reader.end) === COMMA ? 1 : 0;
      const newline = isAscii ? start + reader.end + comma - at : bytes.indexOf(NEWLINE, start);
      expect(comma ? newline < last : newline === last);
      rows.set(row.key, row);
      lengths.push(newline - comma - start + 2);
      tagLines.addEntry(reader.name, row.tags);
      start = newline + 1;
    }
  }
  return lengths;
}

/** Finds the lines of the object whose opening brace is at `start`. */
function measure(bytes: Uint8Array, start: number, names: string[]): ObjectLayout {
  let newline = start + 1;
  const lengths = names.map((_, index) => {
    const before = newline;
    newline = bytes.indexOf(NEWLINE, before + 1);
    // Each line but the last ends with the next one's comma.
    return newline - before + (index === names.length - 1 ? 1 : 0);
  });
  return { start, names, lengths };
}

function parseDifferences(bytes: Uint8Array, known: KnownLines): FileContent | undefined {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const content = emptyContent();
  const { rows } = content;
  const reader = new EntryLineReader();
  let start = FIRST_LINE;
  for (let isMore = bytes[start] === QUOTE; isMore; ) {
    let end = start + known.match(view, start);
    if (end === start) {
      if (rows.size > known.count * MOST_DIFFERENT) return undefined;
      const newline = bytes.indexOf(NEWLINE, start);
      expect(newline > 0 && bytes[start] === QUOTE);
      end = bytes[newline - 1] === COMMA ? newline - 1 : newline;
      const row = reader.read(decodeUtf8(bytes.subarray(start, newline + 1)) ?? '', 0);
      expect(known.skipPast(row.key) && !rows.has(row.key));
      rows.set(row.key, row);
    }
    isMore = bytes[end] === COMMA;
    start = end + (isMore ? 2 : 1);
  }
  content.only = known.unmatchedKeys();
  for (const key of rows.keys()) content.only.add(key);
  return withTail(content, decodeUtf8(bytes.subarray(start - 1)) ?? '');
}

/** Reads what follows the entries. */
function withTail(content: FileContent, tail: string): FileContent {
  expect(tail.startsWith(TAG_INDEX));
  const fields: Fields = JSON.parse(`{${tail.slice(3)}`);
  const findings: Findings = {};
  readTopFields(fields, content, findings);
  expect(!('entries' in fields || 'schemaVersion' in fields || findings.hugeNumber));
  return content;
}

function startsWith(bytes: Uint8Array, ascii: string, at: number): boolean {
  return fromCharCodes(bytes.subarray(at, at + ascii.length)) === ascii;
}
