import type { Fields } from '../../../base/json.js';
import { createRow, type Row } from '../../entry-table.js';
import {
  checkValue,
  type Findings,
  hasRoundedInteger,
  isName,
  isTagList,
  parseEntry,
} from './entry-record.js';

/**
 * The usual line. Opening reads most lines before the engine has optimised any of this code, and a
 * pattern checks them several times faster. Each group that may hold text is then parsed as JSON.
 * The tags may hold no bracket, or the search for the payload's end could take quadratic time.
 */
const USUAL_LINE =
  /("[^"\n]+"):\{"key":\1,"typeId":("[^"\n]*"),"payload":([^\n]+),"createdAt":(0|[1-9]\d{0,14}),"expiresAt":(null|[1-9]\d{0,14}),"tags":(\[[^[\]\n]*\])(?:,"staleUntil":([1-9]\d{0,14}))?(,"pinned":true)?\}(?=,?\n)/y;
const RECORD_START = ':{"key":';

type Groups = [string, string, string, string, string, string, string, string?, string?];

/** Reads entries' lines in the standard layout, and throws at anything else. */
export class EntryLineReader {
  /** The last line's key, as JSON. */
  name = '';
  /** Where the last line ends, before any comma. */
  end = 0;
  /** What has been parsed and checked already, by its JSON. */
  private readonly typeIds = new Map<string, string>();
  private readonly tagLists = new Map<string, string[]>();

  /** Reads the line at `start`, which must end with a line break. */
  read(text: string, start: number): Row {
    USUAL_LINE.lastIndex = start;
    const groups = USUAL_LINE.exec(text) as Groups | null;
    try {
      if (groups) return this.readUsual(groups);
    } catch {
      // An unknown field may pass for a part of the payload.
    }
    return this.readAny(text, start);
  }

  private readUsual(groups: Groups): Row {
    const findings: Findings = {};
    const key = JSON.parse(groups[1]);
    const payload = JSON.parse(groups[3]);
    checkValue(payload, 0, findings);
    expect(isName(key) && !findings.hugeNumber);
    this.name = groups[1];
    this.end = USUAL_LINE.lastIndex;
    const entry = {
      key,
      typeId: this.typeIds.get(groups[2]) ?? this.addTypeId(groups[2]),
      payload,
      createdAt: +groups[4],
      expiresAt: groups[5] === 'null' ? null : +groups[5],
      tags: (this.tagLists.get(groups[6]) ?? this.addTags(groups[6])).slice(),
      staleUntil: groups[7] === undefined ? undefined : +groups[7],
      pinned: groups[8] !== undefined,
    };
    return createRow(entry, false);
  }

  private addTypeId(json: string): string {
    const typeId: string = JSON.parse(json);
    this.typeIds.set(json, typeId);
    return typeId;
  }

  private addTags(json: string): string[] {
    const tags: unknown = JSON.parse(json);
    expect(isTagList(tags) && new Set(tags).size === tags.length);
    this.tagLists.set(json, tags);
    return tags;
  }

  private readAny(text: string, start: number): Row {
    const newline = text.indexOf('\n', start);
    expect(newline > 0);
    this.end = text[newline - 1] === ',' ? newline - 1 : newline;
    const line = text.slice(start, this.end);
    const colon = line.indexOf(RECORD_START);
    const record: Fields = JSON.parse(line.slice(colon + 1));
    const findings: Findings = {};
    const row = parseEntry(record.key as string, record, findings);
    this.name = JSON.stringify(row.key);
    expect(colon > 0 && line.slice(0, colon) === this.name);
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
}

/** Throws unless the file is in the standard layout. */
export function expect(isStandard: unknown): asserts isStandard {
  if (!isStandard) throw new Error('not the standard layout');
}
