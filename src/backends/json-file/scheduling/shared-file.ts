import { Mutex } from 'async-mutex';
import { checkOption } from '../../../base/errors.js';
import type { Unsubscribe } from '../../../base/listeners.js';
import { FileProblems } from '../../../base/problems.js';
import { type Changes, eventOf } from '../../apply-batch.js';
import type { StoredEntry, WriteBatch, WriteResult } from '../../backend.js';
import type { Drain, Follower } from '../../direct-access.js';
import type { EntryTable } from '../../entry-table.js';
import { entryOf } from '../../row.js';
import { type Disk, diskAt } from '../disk/disk.js';
import type { SaveMethod } from '../disk/save.js';
import type { FileSystem } from '../port.js';
import type { CacheFile } from '../state/file-state.js';
import { WorkingCopy } from '../state/working-copy.js';
import { BackgroundSaves } from './background-saves.js';
import { type Call, CallQueue, type Group } from './call-queue.js';
import { ExitHooks } from './exit-hooks.js';
import { FileHandle } from './file-handle.js';
import { KeptLock } from './kept-lock.js';
import type { Member } from './member.js';
import {
  hasEffect,
  mustSaveAtOnce,
  needsReservation,
  type Outcome,
  runCall,
  runGroup,
  settle,
} from './run-group.js';
import { watchFile } from './watcher.js';

const files = new WeakMap<FileSystem, Map<string, SharedFile>>();

/** What the file keeps for each of its backends. */
interface Seat {
  readonly handle: FileHandle;
  readonly saves: BackgroundSaves;
  readonly stopWatching: Unsubscribe | undefined;
}

/** A cache file in memory, and whose turn it is. All backends on one real path in a thread share it. */
export class SharedFile {
  private readonly cache: CacheFile;
  private readonly seats = new Map<Member, Seat>();
  private readonly mutex = new Mutex();
  private readonly queue = new CallQueue();
  private readonly disk: Disk;
  private readonly lock: KeptLock;
  private readonly exitHooks: ExitHooks;

  private constructor(disk: Disk) {
    this.disk = disk;
    const memory = new WorkingCopy(disk.format, (changes) => this.announce(changes));
    const problems = new FileProblems();
    problems.watch(() => {
      for (const member of this.seats.keys()) member.problems.set(problems.list);
    });
    this.cache = { memory, state: { status: 'unverified' }, problems };
    this.lock = new KeptLock(disk);
    const { cache, queue, seats } = this;
    this.exitHooks = new ExitHooks({ disk, cache, queue, seats }, () => this.afterTurn());
  }

  /** Adds a backend to the file at a real path. */
  static join(path: string, member: Member): SharedFile {
    const { fs, format } = member.config;
    const byPath = files.get(fs) ?? new Map<string, SharedFile>();
    const file = byPath.get(path) ?? new SharedFile(diskAt(fs, path, format));
    checkOption(
      file.disk.format.name === format.name,
      'format',
      'the same for all caches on one file',
    );
    files.set(fs, byPath.set(path, file));
    file.seat(member);
    return file;
  }

  /** Answers from memory, after any earlier write that could change `keys`, or else any key. */
  read<T>(
    member: Member,
    keys: readonly string[] | undefined,
    query: (table: EntryTable) => T,
  ): Promise<T> {
    const { table } = this.cache.memory;
    const isReady = this.seatOf(member).handle.isOpen && this.queue.isSettled(member, keys, table);
    return new Promise((resolve, reject) => {
      if (isReady) resolve(query(table));
      else this.enqueue(member, { query, resolve, reject });
    });
  }

  write(member: Member, batch: WriteBatch, follower: Follower | undefined): Promise<WriteResult> {
    const seat = this.seatOf(member);
    return new Promise((resolve, reject) => {
      const call = { batch, follower, resolve, reject };
      if (!this.canSkipTurn(seat.handle, call)) return this.enqueue(member, call);
      const outcomes = [runCall(call, this.cache.memory)];
      if (outcomes.some(hasEffect)) seat.saves.schedule(false);
      this.finish(outcomes);
    });
  }

  /** Whether a backend has read the file. */
  isOpenFor(member: Member): boolean {
    return this.seatOf(member).handle.isOpen;
  }

  /** The saved entries, without waiting. */
  readSync(member: Member, keys: readonly string[]): (StoredEntry | undefined)[] {
    const { handle } = this.seatOf(member);
    if (!handle.isOpen) {
      handle.openSync(this.mutex.isLocked());
      this.afterTurn();
      void this.inTurn(() => handle.sweepLeftovers());
    }
    const uncommitted = this.queue.groups[0]?.uncommitted ?? [];
    return this.cache.memory.table.read(keys).map((entry, index) => {
      const change = uncommitted.find(({ key }) => key === keys[index]);
      if (!change) return entry;
      return change.before && entryOf(change.before);
    });
  }

  /** See `DirectAccess`. */
  onExit(member: Member, drain: Drain): Unsubscribe {
    return this.exitHooks.add(member, drain);
  }

  reload(member: Member): Promise<void> {
    const { handle } = this.seatOf(member);
    const group = this.queue.addReload(member);
    return this.inTurn(async () => {
      const wasOpen = handle.isOpen;
      await handle.load().finally(() => this.queue.remove(group));
      // A journal that a crash has left needs its checkpoint, even if nothing is written.
      this.afterTurn(!wasOpen);
    });
  }

  flush(member: Member): Promise<void> {
    const seat = this.seatOf(member);
    return this.inTurn(async () => {
      await this.saveDelayed(seat, 'checkpoint');
      await this.lock.releaseIfIdle();
    });
  }

  /** Takes a backend off the file, unless its delayed writes cannot be saved. */
  leave(member: Member): Promise<void> {
    return this.inTurn(async () => {
      const seat = this.seats.get(member);
      if (!seat) return;
      // A failed checkpoint loses nothing.
      if (seat.saves.hasDelayedWrites) await this.saveDelayed(seat, 'checkpoint');
      else await this.trySave(seat, 'checkpoint');
      await this.lock.releaseIfIdle();
      seat.saves.stop();
      seat.stopWatching?.();
      this.seats.delete(member);
      if (this.seats.size === 0) files.get(member.config.fs)?.delete(this.disk.file);
      this.exitHooks.update();
    });
  }

  private seat(member: Member): void {
    const { config } = member;
    const handle = new FileHandle(config, this.cache, this.disk, this.lock);
    const inTurn = (task: () => Promise<void>): Promise<void> => this.inTurn(task);
    const seat: Seat = {
      handle,
      saves: new BackgroundSaves(config, (method) => inTurn(() => this.trySave(seat, method))),
      stopWatching: config.watch
        ? watchFile(this.disk, config, inTurn, () => handle.loadIfChanged())
        : undefined,
    };
    this.seats.set(member, seat);
    member.problems.set(this.cache.problems?.list ?? []);
    this.exitHooks.update();
  }

  private seatOf(member: Member): Seat {
    return this.seats.get(member) as Seat;
  }

  /** Runs `task` when every earlier one has ended. All that loads or saves needs a turn. */
  private inTurn(task: () => Promise<void>): Promise<void> {
    return this.mutex.runExclusive(task);
  }

  /** Whether a delayed write can be applied at once, even while a save is under way. */
  private canSkipTurn({ config, isOpen }: FileHandle, call: Call & { batch: WriteBatch }): boolean {
    const { batch } = call;
    if (!config.writeDelay || !isOpen || this.queue.groups.length > 0) return false;
    if (!needsReservation(batch)) return true;
    return this.lock.isReserved && !mustSaveAtOnce(call, this.lock);
  }

  private enqueue(member: Member, call: Call): void {
    const { group, isNew } = this.queue.add(member, call);
    // A group waits for its turn from its first call on, and may need signals from its first write.
    if (isNew) void this.inTurn(() => this.takeTurn(group));
    if (call.batch && group.batches.length === 1) this.exitHooks.update();
  }

  private async takeTurn(group: Group): Promise<void> {
    const seat = this.seatOf(group.member);
    const { handle, saves } = seat;
    const { config } = handle;
    if (config.writeDelay && this.lock.isOverdue) await this.trySave(seat, config.saveMethod);
    const outcomes = await runGroup(handle, group, () => this.queue.close(group));
    if (config.writeDelay && outcomes.some(hasEffect)) saves.schedule(this.lock.hasReservation);
    this.queue.remove(group);
    this.finish(outcomes);
  }

  /** Tells the watchers, and then the callers. */
  private finish(outcomes: Outcome[]): void {
    this.afterTurn(outcomes.some(hasEffect));
    for (const { applied } of outcomes) if (applied) this.announce(applied);
    outcomes.forEach(settle);
  }

  /** Within a turn, saves a backend's delayed writes or its journal. If that fails, they stay. */
  private async saveDelayed({ handle, saves }: Seat, method: SaveMethod): Promise<void> {
    const { memory, state } = this.cache;
    const hasJournal = method === 'checkpoint' && handle.config.journal && state.journal;
    if (!saves.hasDelayedWrites && !hasJournal) return;
    await handle.change({
      purpose: 'write',
      isRemoval: () => memory.hasUnsavedRemoval,
      work: (disk) => handle.save(disk, method),
    });
    this.afterTurn();
  }

  private trySave(seat: Seat, method: SaveMethod): Promise<void> {
    return this.saveDelayed(seat, method).catch((error: unknown) => seat.saves.onFailure(error));
  }

  /** Brings the timers and the exit hooks into line with what is still unsaved. */
  private afterTurn(hasChanged = true): void {
    const { memory, state } = this.cache;
    // A reservation ends only with a save, even if its writes have cancelled each other out.
    if (hasChanged && memory.unsaved.isEmpty && !this.lock.hasReservation) {
      for (const { saves } of this.seats.values()) saves.onSaved(state.journal !== undefined);
    }
    this.exitHooks.update();
  }

  private announce(changes: Changes): void {
    const listening = [...this.seats.keys()].filter(({ listeners }) => listeners.size > 0);
    if (listening.length === 0) return;
    const event = eventOf(changes);
    if (!event) return;
    for (const { listeners } of listening) listeners.emitSoon(event);
  }
}
