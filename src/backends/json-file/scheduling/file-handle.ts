import { isDiskFull } from '../../../base/advice.js';
import type { CacheError } from '../../../base/errors.js';
import { ignore } from '../../../base/logger.js';
import { ifPossible, runAsync, runSync, type Steps } from '../../../base/steps.js';
import { type Disk, sameFile } from '../disk/disk.js';
import { draftOf } from '../disk/draft.js';
import { inspectBesideWriter } from '../disk/inspect.js';
import {
  hasChanged,
  load,
  loadAsIs,
  loadForDelayed,
  loadUnrepaired,
  type Purpose,
} from '../disk/load.js';
import { type SaveMethod, save } from '../disk/save.js';
import {
  backUpEdit,
  findEditToBackUp,
  findLeftovers,
  giveUpBackup,
  sweep,
} from '../disk/side-files.js';
import type { FileConfig } from '../options.js';
import type { CacheFile } from '../state/file-state.js';
import type { KeptLock, LockUse } from './kept-lock.js';

/** Work under the lock, and what it needs. */
export interface LockedWork {
  purpose: Purpose;
  /** Whether it saves nothing yet, and so can do without a repair that fails. */
  isDelayed?: boolean;
  /** Whether it takes something out of the file, and so may give up the backup for room. */
  isRemoval(): boolean;
  /** Runs once memory is up to date. It runs again if another writer gets in between. */
  work(disk: Disk): Steps<LockUse>;
}

/** Loads and saves a shared file by one backend's options. Each call needs the file's turn. */
export class FileHandle {
  readonly config: FileConfig;
  readonly cache: CacheFile;
  readonly lock: KeptLock;
  private readonly disk: Disk;
  private hasRead = false;

  constructor(config: FileConfig, cache: CacheFile, disk: Disk, lock: KeptLock) {
    this.config = config;
    this.cache = cache;
    this.disk = disk;
    this.lock = lock;
  }

  /** Whether the backend has read the file. */
  get isOpen(): boolean {
    return this.hasRead;
  }

  /** The same backend's handle on another file. */
  movedTo(cache: CacheFile, disk: Disk, lock: KeptLock): FileHandle {
    const handle = new FileHandle(this.config, cache, disk, lock);
    handle.hasRead = this.hasRead;
    return handle;
  }

  /** Reads the files. It takes the lock only if there is something to put right. */
  async load(): Promise<void> {
    await this.loadFor(this.hasRead ? 'reload' : 'open');
    this.hasRead = true;
  }

  /** Reads the files only after a change, so that one which stays broken is reported once. */
  async loadIfChanged(): Promise<void> {
    const { cache, disk } = this;
    if (cache.memory.isLoaded && (await runAsync(hasChanged(cache, disk))))
      await this.loadFor('reload');
  }

  /** Opens without waiting, and so without a repair. While another turn runs, memory is in its hands. */
  openSync(isBusy: boolean): void {
    const { cache, config } = this;
    const look = (): Disk => draftOf(this.disk, (path) => config.fs.readSync?.(path)).disk;
    if (!(isBusy && cache.memory.isLoaded)) runSync(this.loadUntouched(look, 'write'));
    this.hasRead = true;
  }

  /** Takes the lock, takes in what others have changed, and does the work. */
  async change(change: LockedWork): Promise<void> {
    const { lock, config } = this;
    const run = (): Promise<void> =>
      lock.run(config.lockTimeout, (disk) => this.loadThen(change, disk));
    try {
      await run();
    } catch (error) {
      // On a full disk even the lock and the new file need the backup's room.
      const needsRoom = isDiskFull((error as CacheError).cause) && change.isRemoval();
      if (!needsRoom || !(await runAsync(ifPossible(giveUpBackup(this.disk))))) throw error;
      await run();
    }
  }

  /** Within a change, saves all that is unsaved, whichever backend wrote it. */
  *save(disk: Disk, method: SaveMethod, undo?: () => void): Steps<LockUse> {
    this.lock.endReservation();
    yield* save(this.cache, disk, method, undo);
    return method === 'append' && this.cache.state.journal ? 'appended' : undefined;
  }

  /** Removes what dead processes left, and backs up an edit. A live holder of the lock ends the sweep. */
  sweepLeftovers(): Promise<void> {
    return this.sweep().catch(ignore);
  }

  private *loadThen({ purpose, isDelayed, work }: LockedWork, disk: Disk): Steps<LockUse> {
    const known = this.cache.state.file;
    yield* (isDelayed ? loadForDelayed : load)(this.cache, disk, this.config, purpose);
    if (!sameFile(known, this.cache.state.file)) yield* ifPossible(backUpEdit(disk));
    this.hasRead = true;
    return yield* work(disk);
  }

  /** Loads with no repair. `look` returns the disk as it is by now. */
  private *loadUntouched(look: () => Disk, purpose: Purpose): Steps {
    const { cache, config } = this;
    const inspection = config.readOnly ? inspectBesideWriter(look) : undefined;
    const problem = yield* loadAsIs(cache, look(), config, purpose, inspection);
    if (problem) {
      config.log(`${problem} What can be recovered is in use, and the next write repairs it.`);
    }
  }

  private async loadFor(purpose: 'open' | 'reload'): Promise<void> {
    const { cache, disk, lock, config } = this;
    if (config.readOnly) return runAsync(this.loadUntouched(() => disk, purpose));
    if (await runAsync(load(cache, disk, config, purpose))) {
      if (purpose === 'open' || disk.format.backup === 'current') await this.sweepLeftovers();
      return;
    }
    try {
      await lock.run(config.lockTimeout, function* (locked) {
        yield* load(cache, locked, config, purpose);
        return undefined;
      });
    } catch (error) {
      // On a full or read-only disk the data can still be read.
      const { code } = error as CacheError;
      if (code !== 'WRITE_FAILED' && code !== 'LOCK_TIMEOUT') throw error;
      await runAsync(loadUnrepaired(cache, disk, config, purpose, error));
    }
  }

  private async sweep(): Promise<void> {
    const { cache, disk, lock, config } = this;
    if (config.readOnly) return;
    const leftovers = await runAsync(findLeftovers(disk));
    const isTidy = leftovers.length === 0 && cache.state.journal?.status !== 'spent';
    if (isTidy && !(await runAsync(findEditToBackUp(disk)))) return;
    await lock.run(0, function* (locked) {
      yield* load(cache, locked, config, 'reload');
      // Beside a damaged file, a `.tmp` may be needed for recovery.
      if (cache.state.status !== 'unverified') yield* sweep(locked, cache.state.file, leftovers);
      yield* backUpEdit(locked);
      return undefined;
    });
  }
}
