import { Mutex } from 'async-mutex';
import { checkOption } from '../../../base/errors.js';
import type { Unsubscribe } from '../../../base/listeners.js';
import { ignore } from '../../../base/logger.js';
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
import { UnsavedChanges } from '../state/unsaved.js';
import { WorkingCopy } from '../state/working-copy.js';
import { BackgroundSaves } from './background-saves.js';
import { type Call, CallQueue, type Group } from './call-queue.js';
import { ExitHooks } from './exit-hooks.js';
import { FileHandle } from './file-handle.js';
import { KeptLock } from './kept-lock.js';
import { bringJournal, byTarget } from './links.js';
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
import { SuspendHook } from './suspend-hook.js';
import { watchFile } from './watcher.js';

const files = new WeakMap<FileSystem, Map<string, SharedFile>>();
/** The file that each backend is on. It changes when a symlink is pointed elsewhere. */
const homes = new WeakMap<Member, SharedFile>();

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
  private readonly mutex: Mutex;
  private readonly queue = new CallQueue();
  private readonly suspendHook = new SuspendHook(this.seats);
  private readonly disk: Disk;
  private readonly lock: KeptLock;
  private readonly exitHooks: ExitHooks;

  /** A file that takes backends over from an `origin` starts with its entries, and shares its turns. */
  private constructor(disk: Disk, origin?: SharedFile) {
    this.disk = disk;
    this.mutex = origin?.mutex ?? new Mutex();
    const report = (changes: Changes): void => this.announce(changes);
    const memory = origin?.cache.memory.copy(report) ?? new WorkingCopy(disk.format, report);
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

  /** The file that a backend has joined, and has not left. */
  static of(member: Member): SharedFile | undefined {
    return homes.get(member);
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
      void this.inTurn(member, (_file, seat) => seat.handle.sweepLeftovers());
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
    const waiting = { member, drain };
    this.exitHooks.add(waiting);
    return () => (homes.get(member) ?? this).exitHooks.remove(waiting);
  }

  reload(member: Member): Promise<void> {
    const group = this.queue.addReload(member);
    return this.inTurn(member, async (file, { handle }) => {
      const wasOpen = handle.isOpen;
      await handle.load().finally(() => file.queue.remove(group));
      // A journal that a crash has left needs its checkpoint, even if nothing is written.
      file.afterTurn(!wasOpen);
    });
  }

  flush(member: Member): Promise<void> {
    return this.inTurn(member, async (file, seat) => {
      await file.saveDelayed(seat, 'checkpoint');
      await file.lock.releaseIfIdle();
    });
  }

  /** Takes a backend off the file, unless its delayed writes cannot be saved. */
  leave(member: Member): Promise<void> {
    return this.inTurn(member, async (file, seat) => {
      // A failed checkpoint loses nothing.
      if (seat.saves.hasDelayedWrites) await file.saveDelayed(seat, 'checkpoint');
      else await file.trySave(seat, 'checkpoint');
      await file.lock.releaseIfIdle();
      seat.saves.stop();
      homes.delete(member);
      file.unseat(member);
    });
  }

  /** A backend that comes from another file brings its `former` seat. */
  private seat(member: Member, former?: Seat): void {
    const { config } = member;
    const { cache, disk, lock } = this;
    const handle =
      former?.handle.movedTo(cache, disk, lock) ?? new FileHandle(config, cache, disk, lock);
    const save = (method: SaveMethod): Promise<void> =>
      this.inTurn(member, (file, seat) => file.trySave(seat, method));
    const saves = former?.saves ?? new BackgroundSaves(config, save);
    const inTurn = (task: () => Promise<void>): Promise<void> => this.inTurn(member, task);
    const stopWatching = config.watch
      ? watchFile(disk, config, inTurn, () => handle.loadIfChanged())
      : undefined;
    this.seats.set(member, { handle, saves, stopWatching });
    homes.set(member, this);
    member.problems.set(cache.problems?.list ?? []);
    this.suspendHook.update();
    this.exitHooks.update();
  }

  private unseat(member: Member): void {
    this.seatOf(member).stopWatching?.();
    this.seats.delete(member);
    const byPath = files.get(member.config.fs);
    const isListed = byPath?.get(this.disk.file) === this;
    if (isListed && this.seats.size === 0) byPath.delete(this.disk.file);
    this.suspendHook.update();
    this.exitHooks.update();
  }

  private seatOf(member: Member): Seat {
    return this.seats.get(member) as Seat;
  }

  /**
   * Runs `task` when every earlier one has ended, on the file that the backend's path leads to by
   * then, unless the backend has left. All that loads or saves needs a turn.
   */
  private inTurn(
    member: Member,
    task: (file: SharedFile, seat: Seat) => Promise<void>,
  ): Promise<void> {
    return this.mutex.runExclusive(async () => {
      const known = homes.get(member);
      if (!known) return;
      for (const [target, members] of byTarget(known.seats.keys(), known.disk.file)) {
        if (target !== known.disk.file) await known.moveTo(target, members);
      }
      const file = homes.get(member) as SharedFile;
      await task(file, file.seatOf(member));
    });
  }

  /**
   * Hands backends, with their calls and delayed writes, to the file that their path now leads to.
   * It starts as a copy of memory, so that loading it is like taking in any other outside change.
   */
  private async moveTo(target: string, members: Member[]): Promise<void> {
    const { config } = members.find((member) => !member.config.readOnly) ?? (members[0] as Member);
    const disk = diskAt(config.fs, target, config.format);
    await bringJournal(config, this.cache.state, this.disk, disk);
    const next = new SharedFile(disk, this);
    // If the target is open already, the two share it as processes do.
    const byPath = files.get(config.fs);
    if (!byPath?.has(target)) byPath?.set(target, next);
    for (const member of members) next.seat(member, this.seatOf(member));
    this.queue.handOver(members, next.queue);
    this.exitHooks.handOver(members, next.exitHooks);
    for (const member of members) this.unseat(member);
    for (const file of [next, this]) await file.loadAfterMove();
  }

  private async loadAfterMove(): Promise<void> {
    const seats = [...this.seats.values()];
    if (!seats.some(({ saves }) => saves.hasDelayedWrites)) {
      // Whatever is unsaved is for the backends on the other file to save.
      this.cache.memory.unsaved = new UnsavedChanges();
      this.cache.state = { ...this.cache.state, status: 'unverified' };
      this.lock.endReservation();
    }
    await this.lock.releaseIfIdle();
    // A write or a reload meets the same failure, and reports it.
    await seats
      .find(({ handle }) => handle.isOpen)
      ?.handle.load()
      .catch(ignore);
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
    if (isNew) void this.inTurn(member, (file) => file.takeTurn(group));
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
