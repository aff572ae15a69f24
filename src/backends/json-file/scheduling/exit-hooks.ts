// When a file is saved as the process ends. What that save holds is in last-save.ts.

import type { Unsubscribe } from '../../../base/listeners.js';
import type { Drain } from '../../direct-access.js';
import { FileChangedError } from '../disk/commit.js';
import { type Disk, writeError } from '../disk/disk.js';
import type { OwnExitSave } from '../disk/draft.js';
import type { FileConfig } from '../options.js';
import type { ExitSave } from '../port.js';
import type { CacheFile } from '../state/file-state.js';
import type { BackgroundSaves } from './background-saves.js';
import type { CallQueue } from './call-queue.js';
import { LastSave } from './last-save.js';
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

/** Keeps the hook in place by which the platform has a file saved as the process ends. */
export class ExitHooks {
  private readonly file: FileParts;
  private readonly lastSave: LastSave;
  /** The writes that caches have yet to hand over, the oldest first. */
  private readonly drains = new Set<{ member: Member; drain: Drain }>();
  private hook: Hook = 'none';
  private removeHook: Unsubscribe | undefined;

  /** `onSaved` is called if the process goes on after a save. */
  constructor(file: FileParts, onSaved: () => void) {
    this.file = file;
    this.lastSave = new LastSave(file.disk, file.cache, file.queue, onSaved);
  }

  /** Has `drain` run in each final save, on a copy of memory, until the returned function is called. */
  add(member: Member, drain: Drain): Unsubscribe {
    const waiting = { member, drain };
    this.drains.add(waiting);
    this.update();
    return () => {
      if (this.drains.delete(waiting)) this.update();
    };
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
    const { file, format } = this.file.disk;
    const run: ExitSave = (read, isFinal) => {
      const drains = [...this.drains].map(({ drain }) => drain);
      return this.lastSave.make({ config: this.configOr(writer), drains, read, isFinal });
    };
    const save: OwnExitSave = Object.assign(run, { format });
    const onError = (error: unknown): void => {
      this.lastSave.forget();
      // An editor got in between, and the platform starts over.
      if (error instanceof FileChangedError) return;
      this.configOr(writer).log(writeError(file, error).message, error);
    };
    if (hook === 'exit-and-signals') return fs.onExit?.(file, save, onError);
    return fs.onNormalExit?.(file, save, onError, () => this.memberToSave() !== undefined);
  }

  /** A save follows the options of a backend that has something to save. */
  private configOr(fallback: Member): FileConfig {
    return (this.memberToSave() ?? fallback).config;
  }

  private memberToSave(): Member | undefined {
    const writers = this.writers();
    const withWrites = writers.find((member) => this.hasWrites(member));
    return withWrites ?? writers.find((member) => this.hasJournal(member));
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
