import type { Fields } from '../../../base/json.js';
import type { Row } from '../../entry-table.js';
import { type Findings, unknownFields } from './entry-record.js';

/** The format version that this release writes, and the highest it reads. */
export const SCHEMA_VERSION = 1;

/** What comes before the entries in a file that this package wrote. */
export const HEADER = `{"schemaVersion":${SCHEMA_VERSION},"entries":`;

/** What comes between the entries and the tags. */
export const TAG_INDEX = '\n},"tagIndex":';

/** The top-level fields that hold the entries. */
export const FILE_FIELDS = new Set(['schemaVersion', 'entries', 'tagIndex']);

/** A line of one particular journal. */
export interface JournalPosition {
  id: string;
  line: number;
}

/** Where the members of an object lie in a file that has one a line. */
export interface ObjectLayout {
  /** The place of its opening brace. */
  start: number;
  names: string[];
  /** Each member's bytes, with the comma and the newline before it. */
  lengths: number[];
}

/** Where each entry and each tag lies in a file. */
export interface Layout {
  bytes: Uint8Array;
  entries: ObjectLayout;
  /** Set if the tag index is known to be right. */
  tags?: ObjectLayout | undefined;
}

/** What a cache file holds. */
export interface FileContent {
  rows: Map<string, Row>;
  /** If set, `rows` speaks of only these keys. The file has every other as the table had it. */
  only?: Set<string> | undefined;
  /** Top-level fields that this release does not know. */
  extra: Fields;
  /** What could not be read exactly. If there is any, a rewrite would lose something. */
  losses: string[];
  /** Whether this key's entry may be among those that could not be read. */
  isUnreadable?: ((key: string) => boolean) | undefined;
  /** How much of a journal the file already holds. */
  checkpoint?: JournalPosition | undefined;
  /** Set if the file's own lines can be written again as they are. */
  layout?: Layout | undefined;
}

/** The content of a file that does not exist. */
export function emptyContent(): FileContent {
  return { rows: new Map(), extra: {}, losses: [] };
}

/** Fills in what a file has beside its entries. Throws if that could not be written again. */
export function readTopFields(root: Fields, content: FileContent, findings: Findings): void {
  content.extra = unknownFields(root, FILE_FIELDS, findings) ?? {};
  const { journalCheckpoint } = content.extra;
  const parts = typeof journalCheckpoint === 'string' && /^(\w+):(\d+)$/.exec(journalCheckpoint);
  if (!parts) return;
  content.checkpoint = { id: parts[1] as string, line: Number(parts[2]) };
  delete content.extra.journalCheckpoint;
}

/** The fields to write beside the entries. */
export function topFields(extra: Fields, checkpoint: JournalPosition | undefined): Fields {
  return checkpoint
    ? { ...extra, journalCheckpoint: `${checkpoint.id}:${checkpoint.line}` }
    : extra;
}
