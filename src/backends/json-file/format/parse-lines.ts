// The fast way to read a file in the standard layout. It notes where each line lies, so that the
// next commit need not serialise it again, and after an outside change it parses only new lines.

import type { Fields } from '../../../base/json.js';
import { decodeUtf8 } from '../../../base/utf8.js';
import type { Row } from '../../entry-table.js';
import { emptyContent, type FileContent, HEADER, type Layout, readTopFields } from './content.js';
import { type Findings, hasRoundedInteger, parseEntry } from './entry-record.js';
import type { KnownLines } from './known-lines.js';

const NEWLINE = 0x0a;
const QUOTE = 0x22;
const COMMA = 0x2c;
const RECORD_START = ':{"key":';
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
  }
}

function parseAll(bytes: Uint8Array): FileContent {
  // One call to the decoder is much faster than one for each line.
  const text = decodeUtf8(bytes) ?? '';
  const layout: Layout = { bytes, keys: [], lengths: [] };
  const content = { ...emptyContent(), layout };
  let start = FIRST_LINE;
  for (let at = start, isMore = bytes[start] === QUOTE; isMore; ) {
    const textEnd = text.indexOf('\n', at);
    const newline = text.length === bytes.length ? textEnd : bytes.indexOf(NEWLINE, start);
    expect(newline > 0);
    isMore = bytes[newline - 1] === COMMA;
    const row = parseLine(text.slice(at, isMore ? textEnd - 1 : textEnd));
    content.rows.set(row.key, row);
    layout.keys.push(row.key);
    layout.lengths.push(newline - start + (isMore ? 1 : 2));
    start = newline + 1;
    at = textEnd + 1;
  }
  expect(content.rows.size === layout.keys.length);
  return withTail(content, bytes, start);
}

function parseDifferences(bytes: Uint8Array, known: KnownLines): FileContent | undefined {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const content = emptyContent();
  const { rows } = content;
  let start = FIRST_LINE;
  for (let isMore = bytes[start] === QUOTE; isMore; ) {
    let end = start + known.match(view, start);
    if (end === start) {
      if (rows.size > known.count * MOST_DIFFERENT) return undefined;
      const newline = bytes.indexOf(NEWLINE, start);
      expect(newline > 0 && bytes[start] === QUOTE);
      end = bytes[newline - 1] === COMMA ? newline - 1 : newline;
      const row = parseLine(decodeUtf8(bytes.subarray(start, end)) ?? '');
      expect(known.skipPast(row.key) && !rows.has(row.key));
      rows.set(row.key, row);
    }
    isMore = bytes[end] === COMMA;
    start = end + (isMore ? 2 : 1);
  }
  content.only = known.unmatchedKeys();
  for (const key of rows.keys()) content.only.add(key);
  return withTail(content, bytes, start);
}

/** Reads what follows the entries, from the line at `start`. */
function withTail(content: FileContent, bytes: Uint8Array, start: number): FileContent {
  const tail = decodeUtf8(bytes.subarray(start - 1));
  expect(tail?.startsWith('\n},"tagIndex":'));
  const fields: Fields = JSON.parse(`{${tail?.slice(3)}`);
  const findings: Findings = {};
  readTopFields(fields, content, findings);
  expect(!('entries' in fields || 'schemaVersion' in fields || findings.hugeNumber));
  return content;
}

function parseLine(line: string): Row {
  const colon = line.indexOf(RECORD_START);
  const record: Fields = JSON.parse(line.slice(colon + 1));
  const key = record.key as string;
  const findings: Findings = {};
  const row = parseEntry(key, record, findings);
  expect(colon > 0 && line.slice(0, colon) === JSON.stringify(key));
  // A field that was left out or typed loosely is put right by the next commit.
  expect(
    row.typeId === record.typeId &&
      row.createdAt === record.createdAt &&
      row.expiresAt === record.expiresAt &&
      row.staleUntil === record.staleUntil &&
      row.pinned === record.pinned &&
      row.tags.length === (record.tags as string[]).length,
  );
  expect(!findings.hugeNumber || !hasRoundedInteger(`{${line}}`));
  return row;
}

function expect(isStandard: unknown): void {
  if (!isStandard) throw new Error('not the standard layout');
}
