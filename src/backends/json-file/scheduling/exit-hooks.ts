import { messageOf } from '../../../base/errors.js';
import type { Unsubscribe } from '../../../base/listeners.js';
import { callSafely, ignore } from '../../../base/logger.js';
import { runSync } from '../../../base/steps.js';
import type { Drain, SyncTable } from '../../direct-access.js';
import type { RowChange } from '../../entry-table.js';
import { sameRow } from '../../row.js';
import { type Disk, sameFile, writeError } from '../disk/disk.js';
import { draftOf } from '../disk/draft.js';
import { load } from '../disk/load.js';
import { save } from '../disk/save.js';
import type { FileConfig } from '../options.js';
import type { ExitSave, FileInfo } from '../port.js';
import type { CacheFile } from '../state/file-state.js';
import type { WorkingCopy } from '../state/working-copy.js';
import type { BackgroundSaves } from './background-saves.js';
import type { CallQueue, Group } from './call-queue.js';
import type { Member } from './member.js';

/** A write that a cache has yet to hand over, or with none, a wish that the hook stay in place. */
interface Pending {
  member: Member;
  write: Drain | undefined;
}

/**
 * Saves a file if the process ends first: its delayed writes, its waiting calls and its journal. That
 * is the usual load and save, run synchronously on a draft of the disk and a copy of memory.
 */
export class ExitHooks {
  private readonly disk: Disk;
  private readonly cache: CacheFile;
  private readonly queue: CallQueue;
  private readonly seats: ReadonlyMap<Member, { saves: BackgroundSaves }>;
  private readonly onSaved: () => void;
  /** In the order of the calls. */
  private readonly pending = new Set<Pending>();
  private hook: { member: Member; atSignals: boolean; stop: Unsubscribe | undefined } | undefined;
  /** Records that a save which the app has outlived was made. It must come before the next. */
  private markSaved: (() => void) | undefined;

  constructor(
    disk: Disk,
    cache: CacheFile,
    queue: CallQueue,
    seats: ExitHooks['seats'],
    onSaved: () => void,
  ) {
    this.disk = disk;
    this.cache = cache;
    this.queue = queue;
    this.seats = seats;
    this.onSaved = onSaved;
  }

  /** Has `write` run at exit, until the returned function is called. */
  add(member: Member, write: Drain | undefined): Unsubscribe {
    const pending = { member, write };
    this.pending.add(pending);
    this.update();
    return () => {
      if (this.pending.delete(pending)) this.update();
    };
  }

  /** Puts in place the hook that is needed now. Only delayed writes are worth a signal listener. */
  update(): void {
    const members = [...this.seats.keys()];
    const delayed = members.find((each) => each.config.writeDelay && this.hasWrites(each));
    const member = delayed ?? members.find((each) => this.needsHook(each));
    const [last, atSignals] = [this.hook, delayed !== undefined];
    if (last?.member === member && (last?.atSignals ?? false) === atSignals) return;
    this.hook = member && { member, atSignals, stop: this.startHook(member.config, atSignals) };
    last?.stop?.();
  }

  private hasWrites(member: Member): boolean {
    if (this.seats.get(member)?.saves.hasDelayedWrites) return true;
    if (this.queue.groups.some((group) => group.member === member && group.batches.length > 0))
      return true;
    for (const pending of this.pending) if (pending.member === member && pending.write) return true;
    return false;
  }

  private needsHook(member: Member): boolean {
    const hasJournal = member.config.journal && this.cache.state.journal !== undefined;
    return hasJournal || this.pending.size > 0 || this.hasWrites(member);
  }

  private startHook(config: FileConfig, atSignals: boolean): Unsubscribe | undefined {
    const { fs, log } = config;
    const { file, journal } = this.disk;
    const exitSave: ExitSave = (read, isFinal) => this.save(config, read, isFinal);
    const onError = (error: unknown): void => {
      this.markSaved = undefined;
      log(writeError(file, error).message, error);
    };
    if (atSignals) return fs.onExit?.(file, exitSave, onError);
    // The journal may be gone: another process took it in, or the app deleted the folder.
    const isNeeded = (): boolean =>
      [...this.seats.keys()].some(
        (member) => this.hasWrites(member) || (member.config.journal && fs.readSync?.(journal)),
      );
    return fs.onNormalExit?.(file, exitSave, onError, isNeeded);
  }

  private save(
    config: FileConfig,
    read: Parameters<ExitSave>[0],
    isFinal?: boolean,
  ): ReturnType<ExitSave> {
    this.markSaved?.();
    const { disk: draft, changes } = draftOf(this.disk, read);
    const disk = { ...draft, isLocked: true };
    const loadInto = (memory: WorkingCopy): CacheFile => {
      const cache: CacheFile = { memory, state: { ...this.cache.state, status: 'unverified' } };
      runSync(load(cache, disk, config, 'write'));
      return cache;
    };
    let cache: CacheFile;
    if (isFinal) cache = this.withWaitingCalls(loadInto, config);
    else {
      const memory = this.withoutUncommitted();
      // Without `isFinal`, the platform does not say when it writes the files.
      if (isFinal === false) this.markSavedSoon(memory, disk, read);
      cache = loadInto(memory);
    }
    runSync(save(cache, disk, 'checkpoint'));
    // The platform removes `.tmp` itself.
    return [...changes].flatMap(([path, file]): [string, Uint8Array][] =>
      file || path === disk.journal ? [[path, file?.bytes ?? new Uint8Array(0)]] : [],
    );
  }

  /** A save that is under way will end or start over, so its keys are left to it. */
  private withoutUncommitted(): WorkingCopy {
    const memory = this.cache.memory.copy();
    const { table, unsaved } = memory;
    const keys = new Set(this.queue.groups[0]?.uncommitted.map(({ key }) => key));
    memory.revert(
      unsaved.pending(table.rows).changes.filter(({ key }) => keys.has(key)),
      unsaved.erasures,
    );
    return memory;
  }

  /** After a signal the process may go on, and must not save these again over others' writes. */
  private markSavedSoon(memory: WorkingCopy, draft: Disk, read: Parameters<ExitSave>[0]): void {
    const before = draft.fs.stat(draft.file) as FileInfo | undefined;
    const saving = memory.unsaved.pending(memory.table.rows);
    this.markSaved = () => {
      const { unsaved, table } = this.cache.memory;
      this.markSaved = undefined;
      if (sameFile(read(draft.file), before)) return;
      unsaved.markSaved(saving, table.rows);
      this.onSaved();
    };
    Promise.resolve()
      .then(() => this.markSaved?.())
      .catch(ignore);
  }

  /** No code of the app will run again, so every call that it has made is run now. */
  private withWaitingCalls(
    loadInto: (memory: WorkingCopy) => CacheFile,
    config: FileConfig,
  ): CacheFile {
    const groups = this.queue.groups.filter(({ isDone }) => !isDone);
    const uncommitted = groups[0]?.uncommitted ?? [];
    let cache = loadInto(this.cache.memory.copy());
    if (uncommitted.length > 0 && hasLanded(uncommitted, cache.memory)) groups.shift();
    else if (uncommitted.length > 0) {
      // Its calls start over, since another process may have written meanwhile.
      const memory = this.cache.memory.copy();
      memory.revert(uncommitted, memory.unsaved.erasures);
      cache = loadInto(memory);
    }
    this.run(groups, cache.memory, config);
    return cache;
  }

  private run(groups: Group[], memory: WorkingCopy, { log }: FileConfig): void {
    const table: SyncTable = {
      read: (key) => memory.table.read([key])[0],
      write: (batch) => void memory.apply(batch),
    };
    const report = (error: unknown): void =>
      log(`A write was not saved at exit: ${messageOf(error)}`, error);
    for (const { batch, follower } of groups.flatMap(({ calls }) => calls)) {
      if (batch) callSafely(() => memory.apply(batch, follower), report);
    }
    for (const { write } of [...this.pending]) callSafely(() => write?.(table), report);
  }
}

/** Whether a save that was under way got as far as the disk. */
function hasLanded(changes: readonly RowChange[], loaded: WorkingCopy): boolean {
  const rows = new Map(changes.map(({ key, after }) => [key, after]));
  return [...rows].every(([key, row]) => sameRow(loaded.savedRow(key), row));
}
