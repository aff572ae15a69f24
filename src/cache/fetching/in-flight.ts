import type {
  CacheBackend,
  CacheEntry,
  ChangeEvent,
  EntryFilter,
  Expiry,
  Revision,
  WriteBatch,
} from '../../backends/backend.js';
import { isErasure, matcher, standInFor } from '../../backends/entry.js';
import type { Unsubscribe } from '../../base/listeners.js';
import { ignore } from '../../base/logger.js';
import { type TimeLimit, withinTime } from './time-limit.js';

/** What a fetch gave for one key. There is no `entry` if the value could not be encoded. */
export interface Fetched {
  value: unknown;
  entry: CacheEntry | undefined;
}

/** The fetch of one key, from the first call that may need it until its last caller has left. */
export interface InFlightFetch {
  readonly key: string;
  /** Its callers' tags and those of the entry that it replaces. Invalidating any discards it. */
  readonly tags: Set<string>;
  /** Its callers' tags alone, which the fetched entry gets. */
  readonly namedTags: Set<string>;
  /** Those of them that the key's present entry may still lack. */
  readonly unsavedTags: Set<string>;
  /** Set by a later write or removal. The result is then not stored, and nobody else joins. */
  isDiscarded?: boolean;
  /** Set if another cache's removal discarded it: a caller may have joined after that was called. */
  isErasedElsewhere?: boolean;
  /** Set by a later expiry. That is as if it were discarded, but the old value is still a fallback. */
  isOutdated?: boolean;
  /** Set if a binding keeps an old value on screen, and so shows no failure. */
  isInBackground?: boolean;
  /** Whether the key's latest entry was purged or evicted, which does not discard the fetch. */
  isEntryDropped?: boolean;
  /** The callers, and one more while the fetch runs. */
  users: number;
  /** Set once the fetcher is called. It resolves to `undefined` if that left the key out. */
  result?: Promise<Fetched | undefined>;
}

/** A fetch with no callers yet. */
export function newFetch(key: string): InFlightFetch {
  return { key, tags: new Set(), namedTags: new Set(), unsavedTags: new Set(), users: 0 };
}

/**
 * The fetches under way in a cache, and the rule that none is stored after a removal that selects it.
 *
 * The cache's own writes discard fetches as they are called, and other caches' as their events
 * arrive. An event may still be on its way when a value is stored, so the write says how many
 * erasures we have heard of, and the backend refuses it if a later one selects it.
 */
export class InFlightFetches {
  private readonly backend: Pick<CacheBackend, 'watch' | 'write'>;
  private readonly byKey = new Map<string, Set<InFlightFetch>>();
  /** The fetch of each key that a new caller shares. */
  private readonly joinable = new Map<string, InFlightFetch>();
  /** Our own removals, whose events must not discard a fetch that was called after them. */
  private readonly ownRemovals = new WeakSet<EntryFilter>();
  /** Each expiry counts once, and so spares the fetches that it has started itself. */
  private readonly expiries = new WeakSet<Expiry>();
  private readonly controllers = new Set<AbortController>();
  private erasuresSeen: number | undefined = 0;
  private stopWatching: Unsubscribe | undefined;
  private isClosed = false;

  constructor(backend: Pick<CacheBackend, 'watch' | 'write'>) {
    this.backend = backend;
  }

  /** Call this before the first `await`, so that whatever is called next can discard the fetch. */
  join(key: string, tags: readonly string[] = []): InFlightFetch {
    if (!this.isClosed) this.stopWatching ??= this.backend.watch((event) => this.onChange(event));
    let fetch = this.joinable.get(key);
    if (!fetch) {
      fetch = newFetch(key);
      this.joinable.set(key, fetch);
      this.byKey.set(key, (this.byKey.get(key) ?? new Set<InFlightFetch>()).add(fetch));
    }
    for (const tag of tags) {
      fetch.tags.add(tag);
      fetch.namedTags.add(tag);
      fetch.unsavedTags.add(tag);
    }
    fetch.users++;
    return fetch;
  }

  leave(fetch: InFlightFetch): void {
    if (--fetch.users > 0) return;
    this.stopSharing(fetch);
    const fetches = this.byKey.get(fetch.key);
    if (fetches?.delete(fetch) && fetches.size === 0) this.byKey.delete(fetch.key);
  }

  /** Shares `work` with the fetch's callers, present and future, until it ends. */
  start(fetch: InFlightFetch, work: Promise<Fetched | undefined>): Promise<unknown> {
    fetch.users++;
    fetch.result = work.finally(() => {
      this.stopSharing(fetch);
      this.leave(fetch);
    });
    return fetch.result;
  }

  /**
   * Stores a fetched entry in place of the one at `revision()`, unless the fetch is discarded. It returns
   * `false` if the key has another entry by now.
   */
  async store(
    fetch: InFlightFetch,
    entry: () => CacheEntry,
    revision: () => Revision | null,
  ): Promise<boolean> {
    while (!fetch.isDiscarded && !fetch.isOutdated && !this.isClosed) {
      const { erasuresSeen } = this;
      const expected = { key: fetch.key, revision: revision() };
      const result = await this.backend.write({ expect: [expected], erasuresSeen, put: [entry()] });
      // By now we have heard of all that the backend knew, and it may not have concerned this fetch.
      this.erasuresSeen = result.erasures;
      const hasNews = result.erasures !== erasuresSeen || revision() !== expected.revision;
      if (result.applied || !hasNews) return result.applied;
    }
    return true;
  }

  /** The tags that calls under way are about to add to a key's entry. */
  unsavedTagsOf(key: string): string[] {
    const fetches = [...(this.byKey.get(key) ?? [])].filter(({ isDiscarded }) => !isDiscarded);
    return fetches.flatMap(({ unsavedTags }) => [...unsavedTags]);
  }

  /** The keys whose entries a removal by tag would select, if those had their unsaved tags. */
  keysAboutToMatch(filter: EntryFilter): string[] {
    const { tags } = filter;
    if (!tags) return [];
    const keys = new Set(this.selectedBy(filter).map(({ key }) => key));
    return [...keys].filter((key) => this.unsavedTagsOf(key).some((tag) => tags.includes(tag)));
  }

  /** Resolves once we have heard of the removals that other caches have called so far. */
  catchUp(): Promise<unknown> {
    // Unlike a read, a write waits for all earlier ones, and so for their events.
    return this.backend.write({}).catch(ignore);
  }

  /** Discards the fetches that one of the cache's own writes makes out of date. */
  discardFor({ put, remove, expire }: WriteBatch): void {
    if (expire) this.outdate(expire);
    if (remove) this.ownRemovals.add(remove);
    if (this.byKey.size === 0) return;
    for (const { key } of put ?? []) this.discardKey(key);
    if (isErasure(remove)) for (const fetch of this.selectedBy(remove)) this.discard(fetch);
  }

  discardKey(key: string): void {
    for (const fetch of this.byKey.get(key) ?? []) this.discard(fetch);
  }

  /** Keeps the fetches that began before an expiry from being stored or joined. */
  outdate(expiry: Expiry): void {
    if (this.expiries.has(expiry)) return;
    this.expiries.add(expiry);
    for (const fetch of this.selectedBy(expiry)) {
      fetch.isOutdated = true;
      this.stopSharing(fetch);
    }
  }

  /** Has the key's next caller start a fetch of its own. */
  stopSharing(fetch: InFlightFetch): void {
    if (this.joinable.get(fetch.key) === fetch) this.joinable.delete(fetch.key);
  }

  /** Runs a fetcher with a signal of its own, so that its listeners go when it does. */
  async withSignal<T>(
    fetcher: (signal: AbortSignal) => T | PromiseLike<T>,
    limit: Pick<TimeLimit, 'key' | 'timeout'>,
  ): Promise<T> {
    const call = async (signal: AbortSignal): Promise<T> => fetcher(signal);
    // A bare Hermes has no AbortController; React Native adds it.
    if (typeof AbortController === 'undefined') {
      return withinTime(call(undefined as never), { ...limit, onTimeout: ignore });
    }
    const controller = new AbortController();
    if (this.isClosed) controller.abort();
    this.controllers.add(controller);
    try {
      const { signal } = controller;
      const onTimeout = (error: Error): void => controller.abort(error);
      return await withinTime(call(signal), { ...limit, onTimeout, signal });
    } finally {
      this.controllers.delete(controller);
    }
  }

  /** Aborts the fetchers. What they still return is not stored. */
  close(): void {
    this.isClosed = true;
    this.stopWatching?.();
    for (const controller of this.controllers) controller.abort();
  }

  private onChange({ changes, remove, expire }: ChangeEvent): void {
    if (expire) this.outdate(expire);
    if (this.byKey.size === 0) return;
    if (!isErasure(remove)) {
      for (const { key, entry } of changes) {
        for (const fetch of this.byKey.get(key) ?? []) fetch.isEntryDropped = !entry;
      }
    } else if (!this.ownRemovals.has(remove)) {
      for (const fetch of this.selectedBy(remove)) {
        fetch.isErasedElsewhere = true;
        this.discard(fetch);
      }
    }
  }

  private selectedBy(filter: EntryFilter): InFlightFetch[] {
    const selects = matcher(filter);
    return (filter.keys ?? [...this.byKey.keys()])
      .flatMap((key) => [...(this.byKey.get(key) ?? [])])
      .filter(({ key, tags }) => selects(standInFor(key, [...tags])));
  }

  private discard(fetch: InFlightFetch): void {
    fetch.isDiscarded = true;
    this.stopSharing(fetch);
  }
}
