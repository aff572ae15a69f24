// The fast way to read a file in the standard layout. It notes where each line lies, so that the
// next commit need not serialise it again, and after an outside change it parses only new lines.

import type { Fields } from '../../../base/json.js';
import { decodeUtf8 } from '../../../base/utf8.js';
import type { Row } from '../../entry-table.js';
import { emptyContent, type FileContent, HEADER, type Layout, readTopFields } from './content.js';
import { type Findings, hasRoundedInteger, parseEntry } from './entry-record.js';

const NEWLINE = 0x0a;
const QUOTE = 0x22;
const COMMA = 0x2c;
const RECORD_START = ':{"key":';

/** Goes through the lines of the last file that was read or rendered. */
export interface KnownLines {
  /** The row of the next known line, if `file` has the same line from `start` to `end`. */
  match(file: DataView, start: number, end: number): Row | undefined;
  /** Goes on from the line after this key's, if it has one. */
  skipPast(key: string): void;
}

/** A file's content, or `undefined` if anything in it is not as this package writes it. */
export function parseLines(bytes: Uint8Array, known?: KnownLines): FileContent | undefined {
  try {
    return parse(bytes, known);
  } catch {
    // The lenient parser says what is wrong, and where.
    return undefined;
  }
}

function parse(bytes: Uint8Array, known: KnownLines | undefined): FileContent {
  let start = HEADER.length + 2;
  expect(String.fromCharCode(...bytes.subarray(0, start)) === `${HEADER}{\n`);
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  // One call to the decoder is much faster than one for each line.
  const text = known ? undefined : (decodeUtf8(bytes) ?? '');
  const isAscii = text?.length === bytes.length;
  const layout: Layout = { bytes, keys: [], lengths: [], parsed: 0 };
  const content = { ...emptyContent(), layout };

  for (let at = start, isMore = bytes[start] === QUOTE; isMore; ) {
    const textEnd = text ? text.indexOf('\n', at) : 0;
    const newline = isAscii ? textEnd : bytes.indexOf(NEWLINE, start);
    expect(newline > 0 && bytes[start] === QUOTE);
    isMore = bytes[newline - 1] === COMMA;
    const end = isMore ? newline - 1 : newline;
    let row = known?.match(view, start, end);
    if (!row) {
      const line = text?.slice(at, isMore ? textEnd - 1 : textEnd);
      row = parseLine(line ?? decodeUtf8(bytes.subarray(start, end)) ?? '');
      known?.skipPast(row.key);
      layout.parsed++;
    }
    content.rows.set(row.key, row);
    layout.keys.push(row.key);
    layout.lengths.push(end - start + 2);
    start = newline + 1;
    at = textEnd + 1;
  }
  expect(content.rows.size === layout.keys.length);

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
