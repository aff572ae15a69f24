import type {
  CacheBackend,
  ChangeEvent,
  EntryFilter,
  EntryInfo,
  Revision,
  StoredEntry,
  WriteBatch,
  WriteResult,
} from '../backends/backend.js';
import type { Unsubscribe } from '../base/listeners.js';
import { ignore } from '../base/logger.js';
import { Events } from './events.js';
import { Flights } from './fetching/in-flight.js';
import { Modifications, type Modifier } from './modifications.js';
import type { CacheConfig } from './options.js';
import { Turns } from './turns.js';

/**
 * What all views of one cache share. It is the backend as the cache uses it: calls stay in order,
 * writes overtake fetches, and eviction and housekeeping ride along with them.
 */
export class CacheCore implements CacheBackend {
  readonly config: CacheConfig;
  readonly events: Events;
  readonly flights = new Flights();
  /** Hits and misses, by namespace prefix. */
  readonly counts = new Map<string, { hits: number; misses: number }>();
  isClosed = false;
  private readonly backend: CacheBackend;
  private readonly turns = new Turns();
  private readonly modifications: Modifications;
  private readonly expired = new Map<string, Revision>();
  private readonly ownFilters = new WeakSet<EntryFilter>();
  private stopFollowing: Unsubscribe | undefined;

  constructor(config: CacheConfig) {
    this.config = config;
    this.backend = config.backend;
    const direct = {
      read: (keys: readonly string[]) => this.backend.read(keys),
      write: (batch: WriteBatch) => this.send(batch),
    };
    this.modifications = new Modifications(direct, this.turns);
    this.events = new Events(config.instrumenter, config.log);
  }

  read(keys: readonly string[]): Promise<(StoredEntry | undefined)[]> {
    if (this.turns.isFree) return this.backend.read(keys);
    return this.turns.pass(keys, () => this.backend.read(keys));
  }

  list(filter: EntryFilter): Promise<EntryInfo[]> {
    return this.turns.pass(filter.keys, () => this.backend.list(filter));
  }

  /** The entries that `wanted` picks from a listing, with no call of this cache in between. */
  readListed(
    filter: EntryFilter,
    wanted: (entry: EntryInfo) => boolean,
  ): Promise<(StoredEntry | undefined)[]> {
    return this.turns.hold(undefined, async () => {
      const listed = await this.backend.list(filter);
      return this.backend.read(listed.filter(wanted).map(({ key }) => key));
    });
  }

  write(batch: WriteBatch): Promise<WriteResult> {
    const { remove, put = [], expect = [], discard = [] } = batch;
    this.flights.overtake(batch);
    if (remove) this.ownFilters.add(remove);
    if (this.turns.isFree) return this.send(batch);
    const named = [...put, ...expect, ...discard].map(({ key }) => key);
    const reach = remove ? remove.keys?.concat(named) : named;
    return this.turns.pass(reach, () => this.send(batch));
  }

  /** Reads, changes and writes one key atomically. `change` runs again if another writer got in. */
  modify(key: string, change: Modifier): Promise<void> {
    return this.modifications.add(key, change);
  }

  /** Has an expired entry leave with the next write, so that reading it waits for no disk. */
  discardLater({ key, revision }: StoredEntry): void {
    this.expired.set(key, revision);
  }

  /** From now on, a removal by another cache on this backend overtakes our fetches too. */
  followRemovals(): void {
    this.stopFollowing ??= this.backend.watch(({ remove }) => {
      if (remove && !this.ownFilters.has(remove)) this.flights.overtake({ remove });
    });
  }

  watch(listener: (event: ChangeEvent) => void): Unsubscribe {
    return this.backend.watch(listener);
  }

  flush(): Promise<void> {
    return this.turns.pass(undefined, () => this.backend.flush());
  }

  reload(): Promise<void> {
    return this.turns.pass(undefined, () => this.backend.reload());
  }

  async close(): Promise<void> {
    this.isClosed = true;
    this.flights.abort();
    this.stopFollowing?.();
    await this.modifications.settled();
    await this.turns.hold(undefined, async () => {
      // Earlier reads may yet find expired entries. Failing to drop those loses nothing.
      await this.backend.flush().catch(ignore);
      if (this.expired.size > 0) await this.send({}).catch(ignore);
      await this.backend.close();
    });
  }

  private send(batch: WriteBatch): Promise<WriteResult> {
    const { maxEntries, maxBytes, clock } = this.config;
    if (!maxEntries && !maxBytes && this.expired.size === 0) return this.backend.write(batch);
    const full = { ...batch };
    if (maxEntries || maxBytes) full.budget = { maxEntries, maxBytes, now: clock() };
    if (this.expired.size > 0) {
      const expired = [...this.expired].map(([key, revision]) => ({ key, revision }));
      full.discard = [...expired, ...(batch.discard ?? [])];
      this.expired.clear();
    }
    return this.backend.write(full);
  }
}
