// The save as the process ends. It is the usual load and save, run synchronously on a copy of memory
// and a draft of the disk. The platform then writes what the draft holds.

import { messageOf } from '../../../base/errors.js';
import { callSafely, ignore } from '../../../base/logger.js';
import { runSync } from '../../../base/steps.js';
import type { WriteBatch } from '../../backend.js';
import type { Drain, Follower, SyncTable } from '../../direct-access.js';
import type { RowChange } from '../../entry-table.js';
import { type Row, sameRow } from '../../row.js';
import { type Disk, sameFile } from '../disk/disk.js';
import { type Draft, draftOf } from '../disk/draft.js';
import { load } from '../disk/load.js';
import { save } from '../disk/save.js';
import type { FileConfig } from '../options.js';
import type { ExitSave, FileBytes } from '../port.js';
import type { CacheFile } from '../state/file-state.js';
import type { Saving } from '../state/unsaved.js';
import type { WorkingCopy } from '../state/working-copy.js';
import type { CallQueue, Group } from './call-queue.js';

/** What one save is given. For `read` and `isFinal`, see {@link ExitSave}. */
export interface Request {
  config: FileConfig;
  /** The calls to make: those in the file's queue, and those that caches still hold. */
  groups: Group[];
  drains: Drain[];
  read(path: string): FileBytes | undefined;
  isFinal: boolean | undefined;
}

/** A copy of memory that is ready to save. */
interface Prepared {
  cache: CacheFile;
  /** For each key that waiting calls have changed in the copy, its row before they did. */
  rowsBefore: Map<string, Row | undefined>;
}

/** Saves a file's delayed writes, its journal and, if the save is final, its waiting calls. */
export class LastSave {
  private readonly disk: Disk;
  private readonly cache: CacheFile;
  private readonly queue: CallQueue;
  private readonly onSaved: () => void;
  /** Tells memory of the latest save, in case the process goes on. */
  private record: (() => void) | undefined;

  constructor(disk: Disk, cache: CacheFile, queue: CallQueue, onSaved: () => void) {
    this.disk = disk;
    this.cache = cache;
    this.queue = queue;
    this.onSaved = onSaved;
  }

  /** Returns the files to write. */
  make(request: Request): ReturnType<ExitSave> {
    const { config, isFinal } = request;
    this.recordNow();
    const draft = this.startDraft(request);
    const disk = { ...draft.disk, isLocked: true };
    const prepared = isFinal ? this.withWaitingCalls(disk, request) : this.asResolved(disk, config);
    runSync(save(prepared.cache, disk, 'checkpoint'));
    // Without `isFinal`, the platform does not say when it writes the files.
    if (isFinal !== undefined) this.recordSoon(draft, prepared, request);
    return filesOf(draft);
  }

  /** Call this if the platform could not write the files. */
  forget(): void {
    this.record = undefined;
  }

  private startDraft({ config, read }: Request): Draft {
    const { memory, state } = this.cache;
    // A `.tmp` with no file beside it looks like a crash, but here it is our own first commit's.
    const isCreating = !state.file && state.status === 'sound' && memory.unsaved.isSaving;
    const hidden = isCreating ? this.disk.tmp : undefined;
    return draftOf(
      this.disk,
      (path) => (path === hidden ? undefined : read(path)),
      config.fs.sleepSync,
    );
  }

  /** Only the writes that have resolved. A save under way will end or start over, and keeps its keys. */
  private asResolved(disk: Disk, config: FileConfig): Prepared {
    const memory = this.cache.memory.copy();
    const { changes, erasures } = memory.unsaved.pending(memory.table.rows);
    const keys = this.uncommittedKeys();
    const leftOut = changes.filter(({ key }) => keys.has(key));
    memory.revert(leftOut, erasures);
    return { cache: this.loadInto(memory, disk, config), rowsBefore: new Map() };
  }

  /** No call may get its turn any more, so each is made now. */
  private withWaitingCalls(disk: Disk, request: Request): Prepared {
    const groups = request.groups.filter(({ isDone }) => !isDone);
    const uncommitted = groups[0]?.uncommitted ?? [];
    const cache = this.loadInto(this.cache.memory.copy(), disk, request.config);
    if (uncommitted.length === 0) return makeCalls(cache, groups, request);
    if (hasLanded(uncommitted, cache.memory)) return makeCalls(cache, groups.slice(1), request);
    // The calls that were being saved start over, since another process may have written meanwhile.
    const memory = this.cache.memory.copy();
    memory.revert(uncommitted, memory.unsaved.erasures);
    return makeCalls(this.loadInto(memory, disk, request.config), groups, request);
  }

  private loadInto(memory: WorkingCopy, disk: Disk, config: FileConfig): CacheFile {
    const cache: CacheFile = { memory, state: { ...this.cache.state, status: 'unverified' } };
    runSync(load(cache, disk, config, 'write'));
    return cache;
  }

  private uncommittedKeys(): Set<string> {
    return new Set(this.queue.groups[0]?.uncommitted.map(({ key }) => key));
  }

  private delayedWrites(): Saving {
    const { unsaved, table } = this.cache.memory;
    const { changes, erasures } = unsaved.pending(table.rows);
    const keys = this.uncommittedKeys();
    return { changes: changes.filter(({ key }) => !keys.has(key)), erasures };
  }

  /**
   * The process may go on, as after a signal or a log-off. The delayed writes must then not be saved
   * again over others' writes, and the waiting calls must not build on their own results.
   */
  private recordSoon(draft: Draft, { rowsBefore }: Prepared, { read }: Request): void {
    const { file, format } = this.disk;
    const written = draft.changes.get(file);
    if (!written) return;
    const replaced = draft.original(file);
    const delayed = this.delayedWrites();
    this.record = () => {
      if (sameFile(read(file), replaced)) return;
      const { unsaved, table } = this.cache.memory;
      unsaved.markSaved(delayed, table.rows);
      if (rowsBefore.size > 0) {
        // These are the rows as a load will find them: an emptied plain file still has one.
        const { rows } = format.parse(written.bytes, file);
        for (const [key, before] of rowsBefore) {
          unsaved.markSavedEarly({ key, before, after: rows.get(key) });
        }
      }
      this.onSaved();
    };
    Promise.resolve()
      .then(() => this.recordNow())
      .catch(ignore);
  }

  private recordNow(): void {
    const { record } = this;
    this.record = undefined;
    record?.();
  }
}

/** Makes the writes that wait in the file's queue, and then those that wait in its caches. */
function makeCalls(cache: CacheFile, groups: Group[], { config, drains }: Request): Prepared {
  const { memory } = cache;
  const rowsBefore: Prepared['rowsBefore'] = new Map();
  const apply = (batch: WriteBatch, follower?: Follower): void => {
    for (const { key, before } of memory.apply(batch, follower).changes) {
      if (!rowsBefore.has(key)) rowsBefore.set(key, before);
    }
  };
  const report = (error: unknown): void =>
    config.log(`A write was not saved at exit: ${messageOf(error)}`, error);

  for (const { batch, follower } of groups.flatMap(({ calls }) => calls)) {
    if (batch) callSafely(() => apply(batch, follower), report);
  }
  const table: SyncTable = {
    read: (key) => memory.table.read([key])[0],
    write: (batch) => apply(batch),
  };
  for (const drain of drains) callSafely(() => drain(table), report);
  return { cache, rowsBefore };
}

/** Whether a save that was under way got as far as the disk. */
function hasLanded(changes: readonly RowChange[], loaded: WorkingCopy): boolean {
  const rows = new Map(changes.map(({ key, after }) => [key, after]));
  return [...rows].every(([key, row]) => sameRow(loaded.savedRow(key), row));
}

/** Of the files that the draft has removed, only the journal is listed. `.tmp` is the platform's job. */
function filesOf({ disk, changes }: Draft): ReturnType<ExitSave> {
  const files: ReturnType<ExitSave> = [];
  for (const [path, content] of changes) {
    if (content) files.push([path, content.bytes]);
    else if (path === disk.journal) files.push([path, new Uint8Array(0)]);
  }
  return files;
}
