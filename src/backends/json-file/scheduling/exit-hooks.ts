// When a file is saved as the process ends. What that save holds is in last-save.ts.

import type { Unsubscribe } from '../../../base/listeners.js';
import type { Drain } from '../../direct-access.js';
import { FileChangedError } from '../disk/commit.js';
import { type Disk, diskAt, writeError } from '../disk/disk.js';
import type { OwnExitSave } from '../disk/draft.js';
import type { ExitSave } from '../port.js';
import type { CacheFile } from '../state/file-state.js';
import type { BackgroundSaves } from './background-saves.js';
import type { CallQueue } from './call-queue.js';
import { LastSave } from './last-save.js';
import { byTarget, hasLeftJournal } from './links.js';
import type { Member } from './member.js';

/**
 * Which of the platform's hooks is in place.
 * - `none`: no backend may write the file.
 * - `exit`: one may. The hook is there even with nothing to save, since the app may write in an exit
 *   listener of its own, when it is too late to add ours.
 * - `exit-and-signals`: one with `writeDelay` has writes. Nothing else is worth a signal listener.
 */
type Hook = 'none' | 'exit' | 'exit-and-signals';

/** The parts of a shared file that hold what is unsaved. */
export interface FileParts {
  disk: Disk;
  cache: CacheFile;
  queue: CallQueue;
  seats: ReadonlyMap<Member, { saves: BackgroundSaves }>;
}

/** The writes that a backend's cache has yet to hand over. */
export interface Waiting {
  member: Member;
  drain: Drain;
}

/** Keeps the hook in place by which the platform has a file saved as the process ends. */
export class ExitHooks {
  private readonly file: FileParts;
  private readonly onSaved: () => void;
  /** By the file that they write. There are several only if a symlink has been pointed elsewhere. */
  private readonly lastSaves = new Map<string, LastSave>();
  /** The oldest is first. */
  private readonly drains = new Set<Waiting>();
  private hook: Hook = 'none';
  private removeHook: Unsubscribe | undefined;

  /** `onSaved` is called if the process goes on after a save. */
  constructor(file: FileParts, onSaved: () => void) {
    this.file = file;
    this.onSaved = onSaved;
  }

  /** Has a drain run in each final save, on a copy of memory. */
  add(waiting: Waiting): void {
    this.drains.add(waiting);
    this.update();
  }

  remove(waiting: Waiting): void {
    if (this.drains.delete(waiting)) this.update();
  }

  /** Moves some backends' drains to the hooks of another file. */
  handOver(members: readonly Member[], other: ExitHooks): void {
    for (const waiting of this.drains) {
      if (!members.includes(waiting.member)) continue;
      other.add(waiting);
      this.remove(waiting);
    }
  }

  /** Puts in place the hook that is needed now. */
  update(): void {
    const hook = this.neededHook();
    if (hook === this.hook) return;
    const removeOld = this.removeHook;
    this.hook = hook;
    this.removeHook = this.addHook(hook);
    // The old one goes last, so that the platform keeps its listeners in between.
    removeOld?.();
  }

  private neededHook(): Hook {
    const writers = this.writers();
    if (writers.length === 0) return 'none';
    const isDelaying = writers.some((member) => member.config.writeDelay && this.hasWrites(member));
    return isDelaying ? 'exit-and-signals' : 'exit';
  }

  private addHook(hook: Hook): Unsubscribe | undefined {
    const [writer] = this.writers();
    if (!writer) return undefined;
    const { fs } = writer.config;
    const { file } = this.file.disk;
    const run: ExitSave = (read, isFinal) => this.saveTo(file, this.writers())(read, isFinal);
    const save: OwnExitSave = Object.assign(run, { byTarget: () => this.savesByTarget() });
    const onError = (error: unknown): void => {
      for (const lastSave of this.lastSaves.values()) lastSave.forget();
      // An editor got in between, and the platform starts over.
      if (error instanceof FileChangedError) return;
      (this.memberToSave() ?? writer).config.log(writeError(file, error).message, error);
    };
    if (hook === 'exit-and-signals') return fs.onExit?.(file, save, onError);
    return fs.onNormalExit?.(file, save, onError, () => this.memberToSave() !== undefined);
  }

  /** Each backend's writes go to the file that its path leads to by now. */
  private savesByTarget(): Map<string, OwnExitSave> {
    const members = byTarget(this.writers(), this.file.disk.file);
    const saves = new Map<string, OwnExitSave>();
    for (const [target, own] of members) {
      if (members.size === 1 || this.memberToSave(own)) saves.set(target, this.saveTo(target, own));
    }
    return saves;
  }

  private saveTo(target: string, members: Member[]): OwnExitSave {
    const { disk: from, cache, queue } = this.file;
    const { config } = (this.memberToSave(members) ?? members[0]) as Member;
    const to = diskAt(from.fs, target, from.format);
    const isJournalLeft = target !== from.file && hasLeftJournal(config, cache.state, from, to);
    const run: ExitSave = (readFile, isFinal) => {
      const groups = queue.groups.filter(({ member }) => members.includes(member));
      const waiting = [...this.drains].filter(({ member }) => members.includes(member));
      const drains = waiting.map(({ drain }) => drain);
      const read: typeof readFile = (path) =>
        readFile(isJournalLeft && path === to.journal ? from.journal : path);
      return this.lastSaveTo(to).make({ config, groups, drains, read, isFinal });
    };
    return Object.assign(run, { format: from.format });
  }

  private lastSaveTo(disk: Disk): LastSave {
    const { cache, queue } = this.file;
    const lastSave =
      this.lastSaves.get(disk.file) ?? new LastSave(disk, cache, queue, this.onSaved);
    this.lastSaves.set(disk.file, lastSave);
    return lastSave;
  }

  /** A save follows the options of a backend that has something to save. */
  private memberToSave(members = this.writers()): Member | undefined {
    const withWrites = members.find((member) => this.hasWrites(member));
    return withWrites ?? members.find((member) => this.hasJournal(member));
  }

  private writers(): Member[] {
    return [...this.file.seats.keys()].filter(({ config }) => !config.readOnly);
  }

  /** Whether a backend has writes that are delayed, that wait their turn, or that its cache holds. */
  private hasWrites(member: Member): boolean {
    const { seats, queue } = this.file;
    if (seats.get(member)?.saves.hasDelayedWrites) return true;
    for (const group of queue.groups) {
      if (group.member === member && group.batches.length > 0) return true;
    }
    for (const waiting of this.drains) {
      if (waiting.member === member) return true;
    }
    return false;
  }

  private hasJournal({ config }: Member): boolean {
    const { cache, disk } = this.file;
    if (!config.journal || !cache.state.journal) return false;
    // It may be gone: another process took it in, or the app deleted the folder.
    return config.fs.readSync?.(disk.journal) !== undefined;
  }
}
