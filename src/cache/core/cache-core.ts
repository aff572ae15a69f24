import type {
  CacheBackend,
  CacheEntry,
  EntryFilter,
  EntryInfo,
  Revision,
  StoredEntry,
  WriteBatch,
  WriteResult,
} from '../../backends/backend.js';
import type { Follower } from '../../backends/direct-access.js';
import { isErasure, isPurgeable, pinnedError } from '../../backends/entry.js';
import { CacheError } from '../../base/errors.js';
import type { Unsubscribe } from '../../base/listeners.js';
import { ignore } from '../../base/logger.js';
import type { Steps } from '../../base/steps.js';
import { InFlightFetches } from '../fetching/in-flight.js';
import type { CacheConfig } from '../options.js';
import { Events } from './events.js';
import { HitCounts } from './hit-counts.js';
import { OperationQueue, type TouchedKeys } from './operation-queue.js';
import { PendingWrites } from './pending-writes.js';
import { readAround } from './undecryptable.js';
import { type Modifier, type UpdateHooks, Updates, type UpdateTarget } from './updates.js';
import { type ChangeListener, Watchers } from './watchers.js';

/** How many expired entries wait for the next write to drop them. A purge finds any others. */
const MAX_EXPIRED = 10_000;

/** What a cache knows of its file, apart from the backend. */
export interface CacheFileInfo {
  /** Where it is. A window is not told. */
  readonly path?: string;
  /** Whether it holds nothing but settings, for people to edit. */
  readonly isSettingsFile?: boolean | undefined;
  /** Whether a server that renders the page has none of it, so that hydration must start empty too. */
  readonly isClientOnly?: boolean | undefined;
  /** What has been imported into the settings under a key, with `added` recorded too. */
  imports(key: string, added?: string[]): Steps<string[]>;
  /** Deletes the copies that were kept of damaged files. */
  removeKeptCopies?(): Promise<void>;
}

/** What a cache knows of settings that are open on it. */
interface OpenSettings {
  key: string;
  /** Whether their schema finds no new fault in `after`. */
  accepts(before: StoredEntry, after: CacheEntry): boolean;
}

/**
 * What all views of one cache share. It is the backend as the cache uses it: calls stay in order,
 * writes discard in-flight fetches, and each write also evicts and drops expired entries.
 */
export class CacheCore implements CacheBackend {
  readonly config: CacheConfig;
  readonly events: Events;
  readonly fetches: InFlightFetches;
  readonly pending: PendingWrites;
  readonly counts = new HitCounts();
  /** The settings that are open on this cache, which may have stored nothing yet. */
  private readonly settings = new Set<OpenSettings>();
  /** Set by the opener of a cache on a file, and of a window's. */
  file: CacheFileInfo | undefined;
  private readonly backend: CacheBackend;
  private readonly queue = new OperationQueue();
  private readonly updates: Updates;
  private readonly watchers: Watchers;
  private readonly expired = new Map<string, Revision>();
  private isClosing = false;

  constructor(config: CacheConfig) {
    const { backend, direct, log } = config;
    this.config = config;
    this.backend = backend;
    this.events = new Events(config.instrumenter, log);
    this.pending = new PendingWrites(log);
    this.watchers = new Watchers(
      (emit) => direct.remote?.watchRequested(emit) ?? backend.watch(emit),
      log,
    );
    const target: UpdateTarget = {
      isRemote: config.isRemote,
      read: (key, lastSeen) => (lastSeen ? this.announce().then(lastSeen) : this.readToUpdate(key)),
      write: (batch, follower) => this.send(batch, follower),
      onExit: direct.onExit,
      writeAtExit: (table, batch) => table.write(this.withHousekeeping(batch)),
      log,
    };
    this.updates = new Updates(target, this.queue);
    this.fetches = new InFlightFetches({
      watch: (listener) => this.watchers.add(listener),
      write: (batch) => this.enqueue(batch),
    });
  }

  /** Whether calls are refused. An updater that `close` waits for may still make its own. */
  get isClosed(): boolean {
    return this.isClosing && this.updates.running === 0;
  }

  read(keys: readonly string[]): Promise<(StoredEntry | undefined)[]> {
    if (this.queue.isEmpty) return this.backend.read(keys);
    return this.queue.call(keys, () => this.backend.read(keys));
  }

  /** Whether `readSync` can answer. */
  get canReadSync(): boolean {
    return this.config.direct.readSync !== undefined;
  }

  /** A key's saved entry, without waiting and so without the `pending` writes. */
  readSync(key: string): StoredEntry | undefined {
    const { direct, decorators = [] } = this.config;
    if (direct.readSync) return direct.readSync([key])[0];
    const cause =
      decorators.length > 0 && !direct.remote
        ? 'It has a decorator that may change entries, such as withEncryption.'
        : "Its entries are not in memory here, as in an Electron window, on a database or in a backend with a read or a write of the app's own.";
    const message = `This cache cannot be read without waiting. ${cause} Use get or asStringStorage, or keep the value in settings.`;
    throw new CacheError('INVALID_OPTION', message);
  }

  list(filter: EntryFilter): Promise<EntryInfo[]> {
    return this.queue.call(filter.keys, () => this.backend.list(filter));
  }

  /** Runs `task` on the backend, with no call of this cache in between. */
  exclusively<T>(task: (backend: CacheBackend) => Promise<T>): Promise<T> {
    return this.queue.exclusive(undefined, () => task(this.backend));
  }

  /** Reads a key and writes what `decide` returns, with no call of this cache on the key in between. */
  readThenWrite(
    key: string,
    decide: (reading: Promise<(StoredEntry | undefined)[]>) => Promise<WriteBatch | undefined>,
  ): Promise<WriteResult | undefined> {
    return this.queue.exclusive([key], async () => {
      const batch = await decide(this.backend.read([key]));
      if (batch) this.fetches.discardFor(batch);
      return batch && this.send(batch);
    });
  }

  write(batch: WriteBatch): Promise<WriteResult> {
    const keys = keysOf(batch);
    for (const { key } of batch.sparePinned ? this.settings : []) {
      if (keys?.includes(key)) return Promise.reject(pinnedError(key));
    }
    this.fetches.discardFor(batch);
    const result = this.enqueue(batch);
    this.pending.addBatch(batch, keys, result);
    return result;
  }

  /** Makes open settings known, until the returned function is called. Their key counts as pinned. */
  addSettings(key: string, accepts: OpenSettings['accepts']): Unsubscribe {
    const settings = { key, accepts };
    this.settings.add(settings);
    return () => void this.settings.delete(settings);
  }

  /** The settings that are open under a key. */
  settingsAt(key: string): OpenSettings[] {
    return [...this.settings].filter((settings) => settings.key === key);
  }

  /** Reads, changes and writes one key atomically. `change` runs again if another writer got in. */
  modify(key: string, change: Modifier, hooks?: UpdateHooks): Promise<void> {
    return this.updates.add(key, change, hooks);
  }

  /** `modify` for a value of the app's: it discards the key's fetch, and reads see it at once. */
  update(key: string, change: Modifier, hooks?: UpdateHooks): Promise<void> {
    this.fetches.discardKey(key);
    return this.pending.addUpdate(key, change, (tracked) => this.modify(key, tracked, hooks));
  }

  /** For a page that unloads: calls that wait behind an update are made at once, in their order. */
  stopWaiting(): void {
    this.updates.stopWaiting();
  }

  /** Drops an expired entry with the next write, so that reading it waits for no disk. */
  discardLater({ key, revision }: StoredEntry): void {
    if (this.expired.size < MAX_EXPIRED) this.expired.set(key, revision);
  }

  /** Reports the changes to `keys`, or else all. */
  watch(listener: ChangeListener, keys?: readonly string[]): Unsubscribe {
    const unsubscribe = this.watchers.add(listener, keys);
    const cancelRequest = this.config.direct.remote?.requestChanges(keys);
    return () => {
      unsubscribe();
      cancelRequest?.();
    };
  }

  /** Reports every removal that an app has asked for, even one that found nothing. */
  watchErasures(listener: (filter: EntryFilter) => void): Unsubscribe {
    return this.watchers.add(({ remove }) => isErasure(remove) && listener(remove));
  }

  flush(): Promise<void> {
    return this.queue.call(undefined, () => this.backend.flush());
  }

  reload(): Promise<void> {
    return this.queue.call(undefined, () => this.backend.reload());
  }

  async close(): Promise<void> {
    this.isClosing = true;
    this.fetches.close();
    await this.updates.settled();
    await this.queue.exclusive(undefined, async () => {
      // Earlier reads may yet find expired entries. Failing to drop those loses nothing.
      await this.backend.flush().catch(ignore);
      if (this.expired.size > 0) await this.send({}).catch(ignore);
      await this.backend.close();
    });
  }

  private enqueue(batch: WriteBatch): Promise<WriteResult> {
    const { onExit } = this.config.direct;
    // It waits here, or in a decorator, where the backend's save at exit does not see it.
    const forget = onExit?.((table) => table.write(this.withHousekeeping(batch)));
    if (!forget) return this.queue.call(keysOf(batch), () => this.send(batch));
    return this.queue
      .call(keysOf(batch), () => this.send(batch, { onRun: forget }))
      .finally(forget);
  }

  private send(batch: WriteBatch, follower?: Follower): Promise<WriteResult> {
    const full = this.withHousekeeping(batch);
    if (follower) this.config.direct.follow?.(full, follower);
    return this.backend.write(full);
  }

  private withHousekeeping(batch: WriteBatch): WriteBatch {
    const { maxEntries, maxBytes, clock } = this.config;
    if (!maxEntries && !maxBytes && this.expired.size === 0) return batch;
    const full = { ...batch };
    if (maxEntries || maxBytes) full.budget = { maxEntries, maxBytes, now: clock() };
    // In an erasure's event they would pass for erased, and their refetched values not be stored.
    if (this.expired.size > 0 && !isErasure(batch.remove)) {
      const expired = [...this.expired].map(([key, revision]) => ({ key, revision }));
      full.discard = [...expired, ...(batch.discard ?? [])];
      this.expired.clear();
    }
    return full;
  }

  /** A call of the backend, though it reads nothing, is how Electron knows to delay a quit. */
  private announce(): Promise<unknown> {
    return this.config.isRemote ? Promise.resolve() : this.backend.read([]);
  }

  /** An update has no use for the value of an entry that could be purged. */
  private async readToUpdate(key: string): Promise<StoredEntry | undefined> {
    const { backend, config } = this;
    try {
      return (await backend.read([key]))[0];
    } catch (error) {
      return (
        await readAround(error, backend, [key], (old) => isPurgeable(old, config.clock()))
      )[0];
    }
  }
}

function keysOf({ remove, put = [], expect = [], discard = [] }: WriteBatch): TouchedKeys {
  const named = [...put, ...expect, ...discard].map(({ key }) => key);
  return remove ? remove.keys?.concat(named) : named;
}
