// The fast way to read a file in the standard layout. It notes where each line lies, so that the
// next commit need not serialise it again, and after an outside change it parses only new lines.

import type { Fields } from '../../../base/json.js';
import { decodeUtf8 } from '../../../base/utf8.js';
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
const FIRST_LINE = HEADER.length + 2;
/** The share of the lines that may differ. Past it, the file's own bytes are the better start. */
const MOST_DIFFERENT = 0.1;

/** A file's content, or `undefined` if anything in it is not as this package writes it. */
export function parseLines(bytes: Uint8Array, known?: KnownLines): FileContent | undefined {
  try {
    expect(String.fromCharCode(...bytes.subarray(0, FIRST_LINE)) === `${HEADER}{\n`);
    return (known && parseDifferences(bytes, known)) || parseAll(bytes);
  } catch {
    // The lenient parser says what is wrong, and where.
    return undefined;
  } finally {
    // The engine keeps the last text that any pattern matched, which would be the whole file.
    /^/.test('');
  }
}

function parseAll(bytes: Uint8Array): FileContent {
  // One call to the decoder is much faster than one for each line.
  const text = decodeUtf8(bytes) ?? '';
  const content = emptyContent();
  const tagLines = new TagLines(text);
  const lengths: number[] = [];
  const end = parseEntries(text, content.rows, lengths, tagLines);
  expect(content.rows.size === lengths.length);

  const names = [...content.rows.keys()];
  // In ASCII, characters are bytes.
  const entries =
    text.length === bytes.length
      ? { start: HEADER.length, names, lengths }
      : measure(bytes, HEADER.length, names);
  const tags = end === tagLines.start ? tagLines.verified() : undefined;
  // An empty object has its brace, which otherwise counts as the first member's comma.
  const entriesEnd = HEADER.length + (entries.lengths.reduce((sum, each) => sum + each, 0) || 1);
  content.layout = {
    bytes,
    entries,
    tags: tags && measure(bytes, entriesEnd + TAG_INDEX.length, tags),
  };
  return withTail(content, tags ? `${TAG_INDEX}{${text.slice(tagLines.end)}` : text.slice(end));
}

/** Returns where the last entry ends. The loop is alone here, so that it is quick to optimise. */
function parseEntries(
  text: string,
  rows: Map<string, Row>,
  lengths: number[],
  tagLines: TagLines,
): number {
  const reader = new EntryLineReader();
  let end = FIRST_LINE - 1;
  for (let start = FIRST_LINE, isMore = text[start] === '"'; isMore; start = end + 2) {
    const row = reader.read(text, start);
    end = reader.end;
    isMore = text.charCodeAt(end) === COMMA;
    rows.set(row.key, row);
    lengths.push(end - start + 2);
    tagLines.expect(reader.name, row.tags);
  }
  return end;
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
