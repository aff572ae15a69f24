import { CacheError, closedError } from '../../base/errors.js';
import { Listeners, type Unsubscribe } from '../../base/listeners.js';
import { callSafely, ignore } from '../../base/logger.js';
import { FileProblems } from '../../base/problems.js';
import { bindMethods } from '../../base/proxies.js';
import { applyBatch } from '../apply-batch.js';
import type {
  CacheBackend,
  ChangeEvent,
  EntryFilter,
  EntryInfo,
  StoredEntry,
  WriteBatch,
  WriteResult,
} from '../backend.js';
import {
  type Drain,
  type Follower,
  offerDirectAccess,
  overridesEntries,
} from '../direct-access.js';
import { readError, realPathOf } from './disk/disk.js';
import { configure, type JsonFileCacheBackendOptions } from './options.js';
import type { Member } from './scheduling/member.js';
import { SharedFile } from './scheduling/shared-file.js';

/**
 * Keeps entries in one JSON file. Reads come from memory, and a write resolves once it is on disk.
 * It reads nothing until its first use. `openCache` sets one up for you.
 *
 * @example
 * const backend = new JsonFileCacheBackend({ path: 'cache.json', fileSystem: nodeFileSystem });
 * const cache = createTypedCache({ backend });
 */
export class JsonFileCacheBackend implements CacheBackend {
  private readonly member: Member;
  private readonly followers = new WeakMap<WriteBatch, Follower>();
  private finding: Promise<void> | undefined;
  /** How many calls wait for `finding`. Later ones must not pass them. */
  private waiting = 0;
  private isClosed = false;

  /** Checks the options, and touches no file. */
  constructor(options: JsonFileCacheBackendOptions) {
    const config = configure(options);
    this.member = { config, listeners: new Listeners(config.log), problems: new FileProblems() };
    bindMethods(this, JsonFileCacheBackend);
    if (overridesEntries(this, JsonFileCacheBackend)) return;
    offerDirectAccess(this, {
      readSync: (keys) => this.readSync(keys),
      follow: (batch, follower) => this.follow(batch, follower),
      onExit: (drain) => this.drainAtExit(drain),
      problems: this.member.problems,
    });
  }

  read(keys: readonly string[]): Promise<(StoredEntry | undefined)[]> {
    return this.onFile((file) => file.read(this.member, keys, (table) => table.read(keys)));
  }

  list(filter: EntryFilter): Promise<EntryInfo[]> {
    return this.onFile((file) =>
      file.read(this.member, filter.keys, (table) => table.list(filter)),
    );
  }

  write(batch: WriteBatch): Promise<WriteResult> {
    const { readOnly, path } = this.member.config;
    const follower = this.followers.get(batch);
    if (!readOnly) {
      this.tryToJoinNow();
      return this.onFile((file) => file.write(this.member, batch, follower));
    }
    if (batch.put?.length || batch.remove || batch.expire || batch.scrub) {
      const message = `${path} was opened with readOnly, and takes no writes.`;
      return Promise.reject(new CacheError('ACCESS_DENIED', message, { path }));
    }
    // Dropping expired entries is not the app's doing, so it is skipped without a complaint.
    return this.onFile((file) =>
      file.read(
        this.member,
        undefined,
        (table) => applyBatch(table, { expect: batch.expect }).result,
      ),
    );
  }

  watch(listener: (event: ChangeEvent) => void): Unsubscribe {
    // Changes are reported against what was there before, so that must be loaded.
    this.read([]).catch(ignore);
    return this.member.listeners.add(listener);
  }

  async flush(): Promise<void> {
    if (this.isClosed) throw closedError();
    await this.ifReached((file) => file.flush(this.member));
  }

  reload(): Promise<void> {
    return this.onFile((file) => file.reload(this.member));
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await this.ifReached((file) => file.leave(this.member));
    this.finding = undefined;
  }

  /** @internal See `DirectAccess`. */
  readSync(keys: readonly string[]): (StoredEntry | undefined)[] {
    if (this.isClosed) throw closedError();
    const { fs, path } = this.member.config;
    const canRead = fs.readSync && (fs.realPathSync || !fs.realPath);
    const isOpen = this.file?.isOpenFor(this.member);
    if (!canRead && !isOpen) {
      const message =
        'The file is not loaded yet, and its fileSystem has no readSync and realPathSync. Await reload() first, or use openCache.';
      throw new CacheError('INVALID_OPTION', message);
    }
    try {
      return this.joinNow().readSync(this.member, keys);
    } catch (error) {
      throw readError(path, error);
    }
  }

  /** There is one once the file's real path is known. */
  private get file(): SharedFile | undefined {
    return SharedFile.of(this.member);
  }

  private follow(batch: WriteBatch, follower: Follower): void {
    const { writeDelay, fs } = this.member.config;
    // Only a delayed write can be overtaken by another process.
    const canRedo = writeDelay !== undefined && fs.lock !== undefined;
    this.followers.set(batch, canRedo ? follower : { onRun: follower.onRun });
  }

  private drainAtExit(drain: Drain): Unsubscribe {
    if (this.member.config.readOnly) return ignore;
    this.tryToJoinNow();
    return this.file?.onExit(this.member, drain) ?? ignore;
  }

  private joinNow(): SharedFile {
    const { fs, path } = this.member.config;
    return this.file ?? SharedFile.join(fs.realPathSync?.(path) ?? path, this.member);
  }

  /** For a write: the process may exit before any promise resolves, and only a known file is saved. */
  private tryToJoinNow(): void {
    const { fs } = this.member.config;
    if (this.file || this.isClosed) return;
    if (fs.realPath && !fs.realPathSync) return;
    // The call meets the same failure as it goes on to look for the file, and rejects with it.
    callSafely(() => this.joinNow(), ignore);
  }

  /** Makes a call on the shared file, which the first call must find. Calls keep their order. */
  private onFile<T>(call: (file: SharedFile) => Promise<T>): Promise<T> {
    if (this.isClosed) return Promise.reject(closedError());
    if (this.file && this.waiting === 0) return call(this.file);
    const { fs, path } = this.member.config;
    this.finding ??= realPathOf(fs, path).then((realPath) => {
      if (!this.file) SharedFile.join(realPath, this.member);
    });
    return this.afterFinding(call, (error) => Promise.reject(error));
  }

  /** The same for a call that has nothing to do if the file was never reached. */
  private async ifReached(call: (file: SharedFile) => Promise<void>): Promise<void> {
    if (this.waiting > 0) await this.afterFinding(call, async () => {});
    else if (this.file) await call(this.file);
  }

  private afterFinding<T>(
    call: (file: SharedFile) => Promise<T>,
    onFailure: (error: unknown) => Promise<T>,
  ): Promise<T> {
    this.waiting++;
    return (this.finding as Promise<void>).then(
      () => {
        this.waiting--;
        return call(this.file as SharedFile);
      },
      (error: unknown) => {
        if (--this.waiting === 0) this.finding = undefined;
        return onFailure(error);
      },
    );
  }
}
