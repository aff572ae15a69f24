import { messageOf } from '../../../base/errors.js';
import type { Unsubscribe } from '../../../base/listeners.js';
import type { FileConfig } from '../options.js';
import type { CacheFile } from '../storage/cache-file.js';
import { sameFile, statFile } from '../storage/disk.js';
import type { FileInfo } from '../storage/file-system.js';

/** Loads changes in the background: those of other backends in this thread, and with `watch`, all. */
export class Follower {
  private readonly file: CacheFile;
  private readonly config: FileConfig;
  private readonly stopWatching: Unsubscribe | undefined;
  private isScheduled = false;
  private isStopped = false;
  /** The file as last loaded here, so that one which stays broken is reported once. */
  private tried: { info: FileInfo | undefined } | undefined;
  private lastFailure: string | undefined;

  constructor(file: CacheFile, config: FileConfig) {
    this.file = file;
    this.config = config;
    this.stopWatching = config.watch ? config.fs.watch?.(file.disk.file, this.schedule) : undefined;
  }

  /** With listeners to tell, another backend's commit is loaded at once, not at the next read. */
  setEager(isEager: boolean): void {
    const { followers } = this.file.turnstile;
    if (isEager && !this.isStopped) followers.add(this.onCommit);
    else followers.delete(this.onCommit);
  }

  stop(): void {
    this.isStopped = true;
    this.setEager(false);
    this.stopWatching?.();
  }

  private readonly onCommit = (committer: unknown): void => {
    if (committer !== this.file) this.schedule();
  };

  private readonly schedule = (): void => {
    if (this.isScheduled) return;
    this.isScheduled = true;
    void this.file.turnstile.run(() => this.follow());
  };

  private async follow(): Promise<void> {
    this.isScheduled = false;
    const { fs, file: path } = this.file.disk;
    try {
      if (this.isStopped || (await this.file.isUnchanged())) return;
      const info = await statFile(fs, path);
      if (this.file.isCurrent && this.tried && sameFile(info, this.tried.info)) return;
      await this.file.load();
      this.tried = (await this.file.isUnchanged()) ? undefined : { info };
      this.lastFailure = undefined;
    } catch (error) {
      if (messageOf(error) !== this.lastFailure) this.config.log(messageOf(error), error);
      this.lastFailure = messageOf(error);
    }
  }
}
