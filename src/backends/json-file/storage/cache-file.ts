import { type CacheError, messageOf } from '../../../base/errors.js';
import { ignore } from '../../../base/logger.js';
import type { EntryFilter } from '../../backend.js';
import { emptyContent } from '../format/parse.js';
import { renderEmpty } from '../format/serializer.js';
import type { Image } from '../image.js';
import type { FileConfig } from '../options.js';
import type { Turnstile } from '../turnstile.js';
import { type Commit, commit, FileChangedError, restore, rollBack } from './commit.js';
import { type Disk, sameFile, statFile, writeError } from './disk.js';
import type { FileInfo } from './file-system.js';
import {
  type Damaged,
  describeLosses,
  type Finding,
  inspect,
  inspectPatiently,
} from './inspect.js';
import { findSpare, keepDamagedBackup, keepOriginal, unrecovered } from './recovery.js';
import { hasTrace, sweep } from './side-files.js';

const MOST_ATTEMPTS = 6;

/** Keeps an image and its file in step. Every method runs under the turnstile. */
export class CacheFile {
  readonly disk: Disk;
  readonly turnstile: Turnstile;
  private readonly image: Image;
  private readonly config: FileConfig;
  /** The file and its backup when the image last matched them. */
  private seen: FileInfo | undefined;
  private seenBackup: FileInfo | undefined;
  private seenCommits = -1;
  /** Set when `seen` cannot be trusted, so that the next write reads the file first. */
  private isUnsure = true;
  /** Set while the file holds something we could not read, and so is not fit to be the backup. */
  private isLossy = false;
  /** Set once a commit's rename is done: losing the lock after it must not repeat the commit. */
  private hasRenamed = false;

  constructor(disk: Disk, turnstile: Turnstile, image: Image, config: FileConfig) {
    this.disk = disk;
    this.turnstile = turnstile;
    this.image = image;
    this.config = config;
  }

  /** Whether the image is loaded, and no other backend in this thread has committed since. */
  get isCurrent(): boolean {
    return this.seenCommits === this.turnstile.commits;
  }

  /** Whether the file looks as it did when the image last matched it. */
  async isUnchanged(): Promise<boolean> {
    return this.isCurrent && sameFile(await statFile(this.disk.fs, this.disk.file), this.seen);
  }

  /** The backup is a commit behind the image, unless another process has committed since. */
  isAheadOf(backup: FileInfo | undefined): boolean {
    return this.seen !== undefined && sameFile(backup, this.seenBackup);
  }

  /** Reads the file into the image. It takes the lock only if there is something to put right. */
  async load(): Promise<void> {
    const { enableRecovery, log } = this.config;
    const isFirst = !this.image.isLoaded;
    const found = await (isFirst ? inspect(this.disk) : inspectPatiently(this.disk, this.seen));
    if (found.content?.losses.length === 0) {
      await this.accept(found);
      if (isFirst) await sweep(this.disk, this.seen).catch(ignore);
    } else if (found.damage && found.file && !enableRecovery) {
      throw unrecovered(found.damage);
    } else if (found.damage && !isFirst) {
      // Someone may be about to mend their typo. A write recovers the file, since it must.
      log(`${found.damage.message} The last good content stays in use.`, found.damage);
      this.distrust();
    } else {
      this.isUnsure = true;
      await this.locked(async () => {}).catch((error: CacheError) => this.loadAsIs(error));
    }
  }

  /**
   * Runs `work` under the lock, on an image that matches a sound file. If another writer gets in
   * between, it starts over. With `reset`, damage is cleared even if recovery is off.
   */
  async locked(work: (disk: Disk) => Promise<void>, reset = false): Promise<void> {
    const { fs, file } = this.disk;
    for (let attempt = 0; ; attempt++) {
      const disk = { ...this.disk };
      this.hasRenamed = false;
      try {
        disk.lock = await fs.lock?.(file, this.config.lockTimeout, attempt);
        if (this.isUnsure || !(await this.isUnchanged())) await this.catchUp(disk, reset);
        return await work(disk);
      } catch (error) {
        const isOvertaken = error instanceof FileChangedError || disk.lock?.isLost?.();
        if (!isOvertaken || this.hasRenamed || attempt === MOST_ATTEMPTS) {
          throw writeError(file, error);
        }
      } finally {
        await disk.lock?.release().catch(ignore);
      }
    }
  }

  /** Commits the image. If that fails and `undo` takes the image back, the files go back too. */
  async save(disk: Disk, erases: boolean, undo?: () => void): Promise<void> {
    const isCopy = erases || !this.seen || (this.isLossy && !this.seenBackup);
    const backup = isCopy ? 'copy' : this.isLossy ? 'keep' : 'previous';
    let attempt: Commit | undefined;
    try {
      attempt = { bytes: this.image.render(), replaces: this.seen, backup };
      const written = await commit(disk, attempt);
      this.turnstile.announceCommit(this);
      await this.note(written, false);
    } catch (error) {
      undo?.();
      this.isUnsure = true;
      this.hasRenamed = attempt?.reached === 'renamed';
      if (attempt && (undo || !attempt.reached)) {
        await rollBack(disk, attempt, () => this.image.render()).catch(ignore);
      }
      throw error;
    }
  }

  /** Whether these removals need a commit even though they select nothing in the image. */
  async needsScrub(filters: EntryFilter[]): Promise<boolean> {
    return filters.length > 0 && (this.isLossy || hasTrace(this.disk, filters));
  }

  private async catchUp(disk: Disk, reset: boolean): Promise<void> {
    const found = await inspectPatiently(disk, this.seen);
    if (found.damage) return this.recover(disk, found, reset);
    if (found.file && found.content.losses.length > 0) {
      const kept = await keepOriginal(disk, found.file.bytes, this.config.clock());
      this.config.log(
        `${describeLosses(disk.file, found.content)} The original is kept as ${kept}.`,
      );
    }
    await this.accept(found);
  }

  private async recover(disk: Disk, found: Damaged, reset: boolean): Promise<void> {
    const { fs, tmp, bak } = disk;
    const { image, config } = this;
    const { file, damage } = found;
    if (file && !config.enableRecovery && !reset) throw unrecovered(damage);
    let spare = await findSpare(disk, found);
    const kept = file && (await keepOriginal(disk, file.bytes, config.clock()));
    if (!spare) await keepDamagedBackup(disk);
    if (this.isAheadOf(await statFile(fs, bak))) spare = undefined;
    const source = spare ? `restored from ${spare.path}` : image.isLoaded ? 'rewritten' : 'reset';

    const bytes = spare?.bytes ?? (image.isLoaded ? image.render() : renderEmpty());
    await restore(disk, file, spare?.path === tmp ? undefined : bytes);
    this.turnstile.announceCommit(this);
    if (spare || !image.isLoaded) image.adopt(spare?.content ?? emptyContent(), bytes.length);
    await this.note(await statFile(fs, disk.file), Boolean(spare?.content.losses.length));
    const original = kept ? ` The original is kept as ${kept}.` : '';
    config.log(`${damage.message} It was ${source}.${original}`, damage);
  }

  /** On a full or read-only disk the data can still be read. The next write tries the repair. */
  private async loadAsIs(error: CacheError): Promise<void> {
    if (error.code !== 'WRITE_FAILED' && error.code !== 'LOCK_TIMEOUT') throw error;
    // Read again, since the repair may have got halfway.
    const found = await inspect(this.disk);
    const content = found.damage ? (await findSpare(this.disk, found))?.content : found.content;
    this.image.adopt(content ?? emptyContent(), found.file?.size ?? 0);
    this.distrust();
    const problem = found.damage?.message ?? `${this.disk.file} was read as it is.`;
    this.config.log(`${problem} It is not repaired yet: ${messageOf(error)}`, error);
  }

  private async accept({ file, content }: Finding): Promise<void> {
    this.image.adopt(content ?? emptyContent(), file?.size ?? 0);
    await this.note(file, Boolean(content?.losses.length));
  }

  private async note(file: FileInfo | undefined, isLossy: boolean): Promise<void> {
    this.seen = file && { size: file.size, version: file.version };
    this.seenCommits = this.turnstile.commits;
    this.isLossy = isLossy;
    this.isUnsure = false;
    this.seenBackup = await this.disk.fs.stat(this.disk.bak).catch(() => undefined);
  }

  private distrust(): void {
    this.seenCommits = this.turnstile.commits;
    this.isUnsure = true;
  }
}
