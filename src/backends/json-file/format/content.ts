import type { Fields } from '../../../base/json.js';
import type { FileProblem } from '../../../base/problems.js';
import type { Row } from '../../row.js';
import { type Findings, unknownFields } from './entry-record.js';
import { startOfJournal, voidingJournalsBefore } from './journal-order.js';

/** The format version that this release writes, and the highest it reads. */
export const SCHEMA_VERSION = 1;

/** What comes before the entries in a file that this package wrote. */
export const HEADER = `{"schemaVersion":${SCHEMA_VERSION},"entries":{`;

/** What comes between the entries and the tags. */
export const TAG_INDEX = '\n},"tagIndex":';

/** The top-level fields that hold the entries. */
export const FILE_FIELDS = new Set(['schemaVersion', 'entries', 'tagIndex']);

/** A line of one particular journal. */
export interface JournalPosition {
  id: string;
  line: number;
}

/** What a cache file holds. */
export interface FileContent {
  rows: Map<string, Row>;
  /** Top-level fields that this release does not know. */
  extra: Fields;
  /** What could not be read exactly. If there is any, a rewrite would lose something. */
  losses: string[];
  /** Whether this key's entry may be among those that could not be read. */
  isUnreadable?: ((key: string) => boolean) | undefined;
  /** Set if parts of entries could not be read. It returns the rows with those of an earlier state. */
  fillFrom?: ((earlier: Renderable['rows']) => Map<string, Row>) | undefined;
  /** What a person should put right. A rewrite keeps their text, so these are no losses. */
  problems?: FileProblem[] | undefined;
  /** How much of a journal the file already holds. */
  checkpoint?: JournalPosition | undefined;
  /** The file itself, for a format that keeps the text of what does not change. */
  source?: Uint8Array | undefined;
}

/** What it takes to write a cache file. */
export interface Renderable extends Pick<FileContent, 'extra' | 'checkpoint' | 'source'> {
  rows: ReadonlyMap<string, Row>;
}

/** The content of a file that does not exist. */
export function emptyContent(): FileContent {
  return { rows: new Map(), extra: {}, losses: [] };
}

/** Takes what could not be read from an earlier state. */
export function fillUnreadable(content: FileContent, earlier: FileContent | undefined): void {
  if (earlier && content.fillFrom) content.rows = content.fillFrom(earlier.rows);
  const { rows, isUnreadable } = content;
  for (const [key, row] of earlier?.rows ?? []) if (isUnreadable?.(key)) rows.set(key, row);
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
export function topFields({ extra, checkpoint }: Renderable): Fields {
  if (!checkpoint) return extra;
  const fields = voidingJournalsBefore(startOfJournal(checkpoint.id) + 1, extra);
  return { ...fields, journalCheckpoint: `${checkpoint.id}:${checkpoint.line}` };
}
