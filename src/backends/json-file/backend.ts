import { closedError } from '../../base/errors.js';
import { Listeners, type Unsubscribe } from '../../base/listeners.js';
import { ignore } from '../../base/logger.js';
import type {
  CacheBackend,
  ChangeEvent,
  EntryFilter,
  EntryInfo,
  StoredEntry,
  WriteBatch,
  WriteResult,
} from '../backend.js';
import { DelayedWriter } from './delayed-writer.js';
import { commitGroup, refuse } from './group-commit.js';
import { Image } from './image.js';
import { configure, type FileConfig, type JsonFileCacheBackendOptions } from './options.js';
import { CacheFile } from './storage/cache-file.js';
import { diskAt, reading } from './storage/disk.js';
import { Turnstile } from './turnstile.js';
import { Follower } from './writing/watcher.js';
import { type Operation, OperationQueue } from './writing/write-queue.js';

/** The parts that exist once the file's real path is known. */
interface Session {
  file: CacheFile;
  follower: Follower;
  delayed: DelayedWriter | undefined;
  leave(): void;
}

/**
 * Keeps entries in one JSON file. Reads are answered from memory, and a write resolves once it is
 * on disk. It reads nothing until its first use. `openCache` sets one up for you.
 *
 * @example
 * const backend = new JsonFileCacheBackend({ path: 'cache.json', fileSystem: nodeFileSystem });
 * const cache = createTypedCache({ backend });
 */
export class JsonFileCacheBackend implements CacheBackend {
  private readonly config: FileConfig;
  private readonly listeners: Listeners<ChangeEvent>;
  private readonly image: Image;
  private readonly queue = new OperationQueue();
  private session: Session | undefined;
  private starting: Promise<Session> | undefined;
  private reloads = 0;
  private isClosed = false;

  /** Checks the options, and touches no file. */
  constructor(options: JsonFileCacheBackendOptions) {
    this.config = configure(options);
    this.listeners = new Listeners(this.config.log);
    this.image = new Image(this.listeners);
  }

  read(keys: readonly string[]): Promise<(StoredEntry | undefined)[]> {
    const { queue } = this;
    const { table } = this.image;
    const waits =
      !this.isReady || (queue.hasWrites && keys.some((key) => queue.affects(key, table)));
    return waits
      ? this.enqueue({ query: () => table.read(keys) })
      : Promise.resolve(table.read(keys));
  }

  async list(filter: EntryFilter): Promise<EntryInfo[]> {
    if (this.isReady && !this.queue.hasWrites) return this.image.table.list(filter);
    return this.enqueue({ query: (table) => table.list(filter) });
  }

  write(batch: WriteBatch): Promise<WriteResult> {
    const delayed = this.session?.delayed;
    if (this.isReady && this.queue.waiting.length === 0 && delayed?.accepts(batch)) {
      return new Promise((resolve) => resolve(delayed.write(batch)));
    }
    return this.enqueue({ batch });
  }

  watch(listener: (event: ChangeEvent) => void): Unsubscribe {
    const unsubscribe = this.listeners.add(listener);
    this.session?.follower.setEager(true);
    // Changes are reported against what was there before, so that must be loaded.
    if (!this.image.isLoaded) this.read([]).catch(ignore);
    return () => {
      unsubscribe();
      this.session?.follower.setEager(this.listeners.size > 0);
    };
  }

  async flush(): Promise<void> {
    if (this.isClosed) throw closedError();
    await this.finishWrites();
  }

  async reload(): Promise<void> {
    if (this.isClosed) throw closedError();
    this.reloads++;
    try {
      await this.exclusive(({ file }) => file.load());
    } finally {
      this.reloads--;
    }
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await this.finishWrites();
    const { session } = this;
    this.session = this.starting = undefined;
    session?.follower.stop();
    session?.delayed?.dispose();
    session?.leave();
  }

  private get isReady(): boolean {
    return !this.isClosed && this.reloads === 0 && this.session?.file.isCurrent === true;
  }

  private async finishWrites(): Promise<void> {
    if (!this.starting) return;
    await this.exclusive(async () => {}).catch(ignore);
    await this.session?.delayed?.flush();
  }

  private enqueue<T>(call: Pick<Operation, 'batch' | 'query'>): Promise<T> {
    if (this.isClosed) return Promise.reject(closedError());
    const { queue, image } = this;
    // Whoever finds the queue empty books a turn; the turn takes all that has gathered by then.
    if (queue.waiting.length === 0) {
      this.exclusive((session) => this.drain(session)).catch((error: unknown) =>
        refuse(queue.takeAll(), image, error),
      );
    }
    return queue.add(call);
  }

  private async drain({ file, delayed }: Session): Promise<void> {
    const { queue, image } = this;
    if (queue.waiting[0]?.query) {
      try {
        if (!file.isCurrent) await file.load();
        for (const read of queue.takeLeadingReads()) read.resolve(read.query?.(image.table));
      } catch (error) {
        for (const read of queue.takeLeadingReads()) read.reject(error);
      }
    }
    if (queue.waiting.length === 0) return;
    await (delayed ? delayed.drain(queue) : commitGroup(file, image, queue));
  }

  private async exclusive(task: (session: Session) => Promise<void>): Promise<void> {
    this.starting ??= this.start();
    // Awaited even when known, so that calls reach the turnstile in the order they were made.
    const session = await this.starting.catch((error: unknown) => {
      this.starting = undefined;
      throw error;
    });
    return session.file.turnstile.run(() => task(session));
  }

  private async start(): Promise<Session> {
    const { config, image } = this;
    const { fs, path, writeDelay } = config;
    const realPath = await reading(path, async () => (await fs.realPath?.(path)) ?? path);
    const [turnstile, leave] = Turnstile.join(fs, realPath);
    const file = new CacheFile(diskAt(fs, realPath), turnstile, image, config);
    const follower = new Follower(file, config);
    const delayed = writeDelay ? new DelayedWriter(file, image, config, writeDelay) : undefined;
    follower.setEager(this.listeners.size > 0);
    this.session = { file, follower, delayed, leave };
    return this.session;
  }
}
