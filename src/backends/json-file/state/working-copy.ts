import type { Fields } from '../../../base/json.js';
import { fileLimitError, MAX_FILE_BYTES } from '../../../base/limits.js';
import { type Applied, applyBatch, type Changes } from '../../apply-batch.js';
import type { EntryFilter, WriteBatch } from '../../backend.js';
import type { Follower } from '../../direct-access.js';
import { isErasure } from '../../entry.js';
import { EntryTable, type RowChange } from '../../entry-table.js';
import type { Row } from '../../row.js';
import type { FileContent, JournalPosition } from '../format/content.js';
import type { FileFormat } from '../format/file-format.js';
import { newJournalId, startOfJournal, voidingJournalsBefore } from '../format/journal-order.js';
import { UnsavedChanges } from './unsaved.js';

/** Told what someone else has changed. */
export type Reporter = (change: Changes) => void;

/** What a batch did, and whether that has left something to save. */
export interface Written extends Applied {
  needsSave: boolean;
}

/** The cache in memory: what the disk holds, with the unsaved writes on top. */
export class WorkingCopy {
  readonly table: EntryTable;
  unsaved = new UnsavedChanges();
  isLoaded = false;
  private extra: Fields = {};
  private source: Uint8Array | undefined;
  private readonly format: FileFormat;
  private readonly report: Reporter;

  constructor(format: FileFormat, report: Reporter, table = new EntryTable()) {
    this.format = format;
    this.table = table;
    this.report = report;
  }

  /** Whether saving would take something out of the file. */
  get hasUnsavedRemoval(): boolean {
    const { changes, erasures } = this.unsaved.pending(this.table.rows);
    return erasures.length > 0 || changes.some(({ after }) => !after);
  }

  /** Applies a batch, and records it as unsaved. */
  apply(batch: WriteBatch, follower?: Follower): Written {
    const { erasures } = this.unsaved;
    const { admit } = this.format;
    const applied = applyBatch(
      this.table,
      admit ? { ...batch, put: batch.put?.map(admit) } : batch,
    );
    follower?.onRun(applied.result.applied);
    // A fetched value or an expiry gives way to whatever another process has stored or removed.
    const givesWay = batch.erasuresSeen !== undefined || batch.expire;
    const redo = givesWay ? () => undefined : follower?.redo;
    for (const change of applied.changes) this.unsaved.add(change, change.written && redo);
    if (isErasure(applied.remove)) this.unsaved.addErasure(applied.remove);
    if (batch.scrub && applied.result.applied) {
      // With nothing to replace, any older entry counts.
      this.unsaved.addErasure(batch.put?.length ? { keys: batch.put.map(({ key }) => key) } : {});
    }
    return {
      ...applied,
      needsSave: applied.changes.length > 0 || this.unsaved.erasures !== erasures,
    };
  }

  /** Takes back the latest changes, and the erasures since `erasures` were the unsaved ones. */
  revert(changes: readonly RowChange[], erasures: readonly EntryFilter[]): void {
    this.table.revert(changes);
    this.unsaved.revert(changes, erasures);
  }

  /** A key's row when the disk was last read or written. */
  savedRow(key: string): Row | undefined {
    return this.unsaved.savedRow(key, this.table.rows);
  }

  /** What the disk held when it was last read or written. */
  savedContent(): FileContent {
    return {
      rows: this.unsaved.savedRows(this.table.rows),
      extra: this.extra,
      source: this.source,
      losses: [],
    };
  }

  /** Takes in what was read from the disk. */
  load({ rows, extra, source }: FileContent): void {
    this.source = source;
    this.extra = extra;
    if (this.isLoaded) this.loadRows(rows);
    else this.table.fill(rows);
    this.isLoaded = true;
  }

  /** Takes in the disk's rows, keeps unsaved writes on top, and reports what that changed. */
  loadRows(rows: Map<string, Row>, only?: ReadonlySet<string>): void {
    const { table } = this;
    this.unsaved.applyTo(rows, table.rows, only);
    const changes = table.replace(rows, only);
    const [byKey, byTag] = erasuresIn(changes, table);
    for (const filter of [byKey, byTag]) if (filter) table.erasures.add(filter);
    this.report({ changes, remove: byKey });
    this.report({ changes: [], remove: byTag });
  }

  /** An id for a new journal beside this file. */
  newJournalId(): string {
    return newJournalId(this.extra);
  }

  /** Keeps the journals of an earlier file at this path from being replayed on this one. */
  voidEarlierJournals(): void {
    this.extra = voidingJournalsBefore(Date.now(), this.extra);
  }

  /** The file's bytes. It holds the journal up to `checkpoint`, and so does every later file. */
  render(checkpoint: JournalPosition | undefined): Uint8Array {
    if (checkpoint)
      this.extra = voidingJournalsBefore(startOfJournal(checkpoint.id) + 1, this.extra);
    const bytes = this.format.render({
      rows: this.table.rows,
      extra: this.extra,
      source: this.source,
      checkpoint,
    });
    if (bytes.length > MAX_FILE_BYTES) throw fileLimitError('With this write the cache');
    return bytes;
  }

  /** Notes the bytes that a commit has put in the file. */
  noteWritten(bytes: Uint8Array): void {
    this.source = bytes;
  }

  /** A copy that shares only the rows and the log of erasures, and by default reports to nobody. */
  copy(report: Reporter = () => {}): WorkingCopy {
    const copy = new WorkingCopy(this.format, report, new EntryTable(this.table.erasures));
    copy.table.fill(new Map(this.table.rows));
    copy.unsaved = this.unsaved.copy();
    copy.extra = this.extra;
    copy.source = this.source;
    copy.isLoaded = this.isLoaded;
    return copy;
  }
}

/**
 * The file does not say why entries went, so each counts as erased, and so does a tag that none of
 * its entries outlived. A wrong guess costs only a fetched value that is not cached.
 */
function erasuresIn(changes: RowChange[], table: EntryTable): (EntryFilter | undefined)[] {
  const gone = changes.filter(({ after }) => !after);
  if (gone.length === 0) return [];
  const changed = new Set(changes.map(({ key }) => key));
  const tags = [...new Set(gone.flatMap(({ before }) => before?.tags ?? []))].filter((tag) =>
    table.keysWithTag(tag).every((key) => changed.has(key)),
  );
  return [{ keys: gone.map(({ key }) => key) }, tags.length > 0 ? { tags } : undefined];
}
