import type {
  CacheBackend,
  CacheEntry,
  EntryFilter,
  EntryInfo,
  Expiry,
  Revision,
  StoredEntry,
  WriteBatch,
  WriteResult,
} from '../../backends/backend.js';
import { ASYNC_DECORATOR, cannotReadSyncError } from '../../backends/direct-access.js';
import { isErasure, isPurgeable, matcher, pinnedError } from '../../backends/entry.js';
import { type CacheError, messageOf } from '../../base/errors.js';
import type { Unsubscribe } from '../../base/listeners.js';
import { ignore } from '../../base/logger.js';
import { InFlightFetches } from '../fetching/in-flight.js';
import { withTags } from '../keys/tags.js';
import type { CacheConfig } from '../options.js';
import type { EditOptions, Entry } from './edits.js';
import { Events } from './events.js';
import { finishExpiry } from './expiry-fallback.js';
import { HitCounts } from './hit-counts.js';
import { Outbox, type OutboxHost } from './outbox.js';
import { Turns } from './turns.js';
import { readAround } from './undecryptable.js';
import { type Modifier, Updaters } from './updaters.js';
import { type ChangeListener, Watchers } from './watchers.js';

/** How many expired entries wait for the next write to drop them. A purge finds any others. */
const MAX_EXPIRED = 10_000;

/** What a cache knows of its file, apart from the backend. */
export interface CacheFileInfo {
  /** Where it is. A window is not told. */
  readonly path?: string;
  /** Whether a server that renders the page has none of it, so that hydration must start empty too. */
  readonly isClientOnly?: boolean | undefined;
  /** Deletes the copies that were kept of damaged files. */
  removeKeptCopies?(): Promise<void>;
}

/** Removes data that is kept outside the backend, along with a removal that is being written. */
export type ErasureTask = (filter: EntryFilter, writing: Promise<unknown>) => Promise<void>;

/**
 * What all views of one cache share. It is the backend as the cache uses it: calls stay in order,
 * writes discard in-flight fetches, and each write also evicts and drops expired entries.
 */
export class CacheCore implements CacheBackend, OutboxHost {
  readonly config: CacheConfig;
  readonly events: Events;
  readonly fetches: InFlightFetches;
  readonly outbox: Outbox;
  readonly turns = new Turns();
  readonly counts = new HitCounts();
  /** Set by the opener of a cache on a file. */
  file: CacheFileInfo | undefined;
  /** An entry that a removal puts back, since its owner is still moving it elsewhere. */
  spared: CacheEntry | undefined;
  private readonly backend: CacheBackend;
  private readonly updaters: Updaters;
  private readonly watchers: Watchers;
  private readonly pins = new Set<{ key: string }>();
  private readonly expired = new Map<string, Revision>();
  private purgedAt = -Infinity;
  private readonly erasureTasks = new Set<ErasureTask>();
  private isClosing = false;

  constructor(config: CacheConfig) {
    const { backend, direct, log } = config;
    this.config = config;
    this.backend = backend;
    this.events = new Events(config.instrumenter, log);
    this.outbox = new Outbox(this);
    this.updaters = new Updaters(this);
    this.watchers = new Watchers(
      (emit) => direct.remote?.watchRequested(emit) ?? backend.watch(emit),
      log,
    );
    this.fetches = new InFlightFetches({
      watch: (listener) => this.watchers.add(listener),
      write: (batch) => this.send(batch),
    });
  }

  /** Whether calls are refused. An updater that `close` waits for may still make its own. */
  get isClosed(): boolean {
    return this.isClosing && !this.updaters.isRunning;
  }

  read(keys: readonly string[]): Promise<Entry[]> {
    if (this.turns.isIdle) return this.backend.read(keys);
    return this.turns.call(keys, () => this.backend.read(keys));
  }

  /** An update has no use for the value of an entry that could be purged. */
  async readInTurn(key: string): Promise<Entry> {
    const { backend, config } = this;
    try {
      const [entry] = await backend.read([key]);
      return entry;
    } catch (error) {
      const [entry] = await readAround(error, backend, [key], (old) =>
        isPurgeable(old, config.clock()),
      );
      return entry;
    }
  }

  /** Whether `readSync` can answer. */
  get canReadSync(): boolean {
    return this.config.direct.readSync !== undefined;
  }

  /** A key's saved entry, without waiting and so without the changes in the outbox. */
  readSync(key: string): StoredEntry | undefined {
    const { direct, decorators = [] } = this.config;
    if (direct.readSync) return direct.readSync([key])[0];
    const cause =
      decorators.length > 0 && !direct.remote
        ? ASYNC_DECORATOR
        : "Its entries are not in memory here, as in an Electron window, on a database or in a backend with a read or a write of the app's own.";
    throw cannotReadSyncError(cause);
  }

  list(filter: EntryFilter): Promise<EntryInfo[]> {
    return this.turns.call(filter.keys, () => this.backend.list(filter));
  }

  /** Runs `task` on the backend, with no call of this cache in between. */
  exclusively<T>(task: (backend: CacheBackend) => Promise<T>): Promise<T> {
    return this.turns.hold(undefined, () => task(this.backend));
  }

  /** Reads a key and writes what `decide` returns, with no call of this cache on the key in between. */
  readThenWrite(
    key: string,
    decide: (reading: Promise<Entry[]>) => Promise<WriteBatch | undefined>,
  ): Promise<WriteResult | undefined> {
    return this.turns.hold([key], async () => {
      const batch = await decide(this.backend.read([key]));
      if (!batch) return undefined;
      this.fetches.discardFor(batch);
      return this.backend.write(this.withHousekeeping(batch));
    });
  }

  write(given: WriteBatch): Promise<WriteResult> {
    const batch = this.sparing(given);
    if (batch.sparePinned) {
      const named = [...(batch.put ?? []).map(({ key }) => key), ...(batch.remove?.keys ?? [])];
      const pinned = named.find((key) => this.isPinned(key));
      if (pinned) return Promise.reject(pinnedError(pinned));
    }
    const untagged = isErasure(batch.remove) ? this.fetches.keysAboutToMatch(batch.remove) : [];
    this.fetches.discardFor(batch);
    const writing = batch.expire ? this.expire(batch, batch.expire) : this.send(batch);
    const { remove } = batch;
    if (!isErasure(remove)) return writing;
    const removing = untagged.length > 0 ? this.alsoRemove(untagged, writing) : writing;
    if (this.erasureTasks.size === 0) return removing;
    const tasks = [...this.erasureTasks].map((task) => task(remove, writing));
    return removing.finally(() => Promise.all(tasks));
  }

  /** As `modify`, for a change that leaves the value as it is, and so discards no fetch. */
  amend(key: string, modifier: Modifier): Promise<void> {
    return this.updaters.modify(key, modifier);
  }

  /** Reads, changes and writes one key atomically. `modifier` runs again if another writer got in. */
  modify(key: string, modifier: Modifier, options?: EditOptions): Promise<void> {
    this.fetches.discardKey(key);
    const writing = this.updaters.modify(key, modifier, options);
    this.purgeIfDue();
    return writing;
  }

  /** Removes the entries under `prefix` that nothing has a use for any more. */
  purge(prefix: string): Promise<WriteResult> {
    const now = this.config.clock();
    if (prefix === '') this.purgedAt = now;
    return this.write({ remove: { prefix, expiredAt: now } });
  }

  /** Has a key count as pinned even while it has no entry, until the returned function is called. */
  pin(key: string): Unsubscribe {
    const pin = { key };
    this.pins.add(pin);
    return () => void this.pins.delete(pin);
  }

  /** Whether {@link pin} holds for a key. */
  isPinned(key: string): boolean {
    return [...this.pins].some((pin) => pin.key === key);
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

  /** Reports every expiry by tag, even one that found nothing. No outdated fetch is shared by then. */
  watchExpiries(listener: (expiry: Expiry) => void): Unsubscribe {
    return this.watchers.add(({ expire }) => {
      if (!expire) return;
      this.fetches.outdate(expire);
      listener(expire);
    });
  }

  /** Runs `task` as each removal is called on this cache. The removal resolves only after it. */
  joinErasures(task: ErasureTask): Unsubscribe {
    this.erasureTasks.add(task);
    return () => void this.erasureTasks.delete(task);
  }

  flush(): Promise<void> {
    return this.turns.call(undefined, () => this.backend.flush());
  }

  reload(): Promise<void> {
    return this.turns.call(undefined, () => this.backend.reload());
  }

  async close(): Promise<void> {
    this.isClosing = true;
    this.fetches.close();
    await this.updaters.settled();
    await this.turns.hold(undefined, async () => {
      // Earlier reads may yet find expired entries. Failing to drop those loses nothing.
      await this.backend.flush().catch(ignore);
      if (this.expired.size > 0) await this.backend.write(this.withHousekeeping({})).catch(ignore);
      await this.backend.close();
    });
  }

  private sparing(batch: WriteBatch): WriteBatch {
    const { spared } = this;
    if (!spared || !isErasure(batch.remove) || !matcher(batch.remove)(spared)) return batch;
    return { ...batch, put: [spared, ...(batch.put ?? [])] };
  }

  withHousekeeping(batch: WriteBatch): WriteBatch {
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

  private send(batch: WriteBatch): Promise<WriteResult> {
    const writing = this.outbox.write(batch);
    if (batch.put?.length) this.purgeIfDue();
    return writing;
  }

  /** The purge follows the write that found it due, so that a file saves both in one commit. */
  private purgeIfDue(): void {
    const { purgeInterval, clock, logQuietly } = this.config;
    if (purgeInterval === Infinity || this.isClosing) return;
    // A clock that was set back must not put the purge off.
    if (Math.abs(clock() - this.purgedAt) < purgeInterval) return;
    this.purge('').catch((error: unknown) => {
      logQuietly(`Expired entries were not purged: ${messageOf(error)}`, error);
    });
  }

  private expire(batch: WriteBatch, expiry: Expiry): Promise<WriteResult> {
    for (const key of this.fetches.keysAboutToMatch(expiry)) this.saveTagsNow(key);
    let writing = this.outbox.write(batch);
    // A backend with a port is ours throughout, and so is sure to know `expire`.
    if (Object.keys(this.config.direct).length === 0) {
      const first = writing;
      writing = this.exclusively(async (backend) => finishExpiry(backend, expiry, await first));
    }
    this.watchers.announce(expiry);
    return writing;
  }

  /** Saves the tags that a key's entry is about to gain, ahead of the next call. A failure is the hit's to log. */
  private saveTagsNow(key: string): void {
    const tags = this.fetches.unsavedTagsOf(key);
    this.amend(key, (current) => withTags(current, tags)).catch(ignore);
  }

  /** An entry has a call's tags from the moment of that call, so a logout takes it before they are saved. */
  private async alsoRemove(keys: string[], logout: Promise<WriteResult>): Promise<WriteResult> {
    const removals = keys.map((key) =>
      this.write({ remove: { keys: [key] }, sparePinned: true }).catch((error: CacheError) => {
        // Settings gain no tags.
        if (error?.code === 'TYPE_MISMATCH') return { removed: [] };
        throw error;
      }),
    );
    const [result, ...others] = await Promise.all([logout, ...removals]);
    return { ...result, removed: [result, ...others].flatMap(({ removed }) => removed) };
  }
}
