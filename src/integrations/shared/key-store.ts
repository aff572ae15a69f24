import type { EntryFilter, Expiry, StoredEntry } from '../../backends/backend.js';
import { isErasure, isExpired, matcher, standInFor, withMaxAge } from '../../backends/entry.js';
import { Listeners, type Unsubscribe } from '../../base/listeners.js';
import { ignore } from '../../base/logger.js';
import type { OutboxNews } from '../../cache/core/outbox.js';
import type { Fetcher } from '../../cache/fetching/fetcher.js';
import { getOrFetch, isServed } from '../../cache/fetching/get-or-fetch.js';
import type { InFlightFetch } from '../../cache/fetching/in-flight.js';
import * as reads from '../../cache/operations/reads.js';
import { maxAgeOf } from '../../cache/options.js';
import type { RefSource } from '../../cache/ref.js';
import { KnownValue } from './known-value.js';
import { LOADING, type RefSnapshot, type RefStore, sourceOf } from './ref-state.js';

/** One call of `load`, until it ends or a later one takes its place. */
interface Load {
  fetcher: Fetcher<unknown> | undefined;
  fetch: InFlightFetch | undefined;
  /** Set by a change to the key, which is newer than what the load will bring. */
  isOvertaken?: boolean;
  /** Set if an expiry has started it, and not the app. */
  isAfterExpiry?: boolean;
}

/** The state of one key, as its reads, fetches and changes come and go. */
export class KeyStore implements RefStore {
  private source: RefSource;
  private readonly key: string;
  private readonly listeners: Listeners<void>;
  private stopFollowing: Unsubscribe | undefined;
  private hasFetcher: boolean;
  private readonly known: KnownValue;
  private failure: { error: unknown } | undefined;
  private current: Load | undefined;
  /** The fetcher of a load that a write to this key has ended, in case that write fails. */
  private displaced: Fetcher<unknown> | undefined;
  /** The fetcher that an expiry calls. */
  private fetcher: Fetcher<unknown> | undefined;
  /** Set from a logout until the next load or entry. Meanwhile an expiry fetches nothing. */
  private isLoggedOut = false;
  private isFetching = false;
  private snapshot = LOADING;
  private empty: RefSnapshot | undefined;

  constructor(source: RefSource, hasFetcher: boolean) {
    this.source = source;
    this.key = source.view.fullKey(source.key);
    this.listeners = new Listeners(source.view.core.config.log);
    this.hasFetcher = hasFetcher;
    this.known = new KnownValue(source);
  }

  getSnapshot(): RefSnapshot {
    if (!this.stopFollowing) {
      this.readMemory();
      this.isFetching = this.hasFetcher && this.isFetchDue();
      this.update();
    }
    return this.snapshot;
  }

  getEmptySnapshot(): RefSnapshot {
    const { view, orDefault } = this.source;
    this.empty ??=
      this.hasFetcher || !view.core.canReadSync
        ? { ...LOADING, isFetching: this.hasFetcher }
        : { ...LOADING, status: 'ready', value: orDefault(undefined) };
    return this.empty;
  }

  subscribe(listener: () => void): Unsubscribe {
    if (!this.stopFollowing) {
      this.getSnapshot();
      this.stopFollowing = this.follow();
    }
    const unsubscribe = this.listeners.add(listener);
    return () => {
      unsubscribe();
      if (this.listeners.size > 0) return;
      this.stopFollowing?.();
      // A logout would go unheard from here on.
      this.known.forget();
      this.stopFollowing = this.failure = this.current = this.displaced = undefined;
    };
  }

  setLatest(ref: object, fetcher: Fetcher<unknown> | undefined): void {
    this.source = sourceOf(ref) ?? this.source;
    this.fetcher = fetcher;
  }

  load(ref: object, fetcher: Fetcher<unknown> | undefined, refresh = false): Promise<void> {
    this.setLatest(ref, fetcher);
    this.hasFetcher = fetcher !== undefined;
    this.isLoggedOut = false;
    this.displaced = undefined;
    const loading = this.run(fetcher, refresh);
    // A failure shows in the state, or else the cache has logged it.
    loading.catch(ignore);
    return loading;
  }

  private async run(
    fetcher: Fetcher<unknown> | undefined,
    refresh: boolean,
    isAfterExpiry = false,
  ): Promise<void> {
    const { view, key } = this.source;
    // The app has not asked for this fetch, so it must not cost the entry the tag of a logout.
    const options = isAfterExpiry
      ? { ...this.source.options, tags: this.knownTags() }
      : this.source.options;
    const { fetches } = view.core;
    const fetch = fetcher && fetches.join(this.key, options.tags);
    const load: Load = { fetcher, fetch, isAfterExpiry };
    if (fetch && refresh && this.hasValue()) fetch.isInBackground = true;
    this.current = load;
    this.failure = undefined;
    this.isFetching = fetcher !== undefined && (refresh || this.isFetchDue());
    const reading = fetcher
      ? getOrFetch(view, key, fetcher, refresh ? { ...options, refresh } : options)
      : reads.get(view, key, (found) => found, { codec: options.codec, maxAge: options.maxAge });
    this.update();
    const isWanted = (): boolean =>
      this.current === load && !load.isOvertaken && !load.fetch?.isDiscarded;
    try {
      const found = await reading;
      if (isWanted()) this.known.setFound(found, options.tags);
      // A stale value shows while its fetch goes on.
      if (load.fetch?.result && found?.source === 'stale') {
        this.update();
        await load.fetch.result.catch(ignore);
      }
    } catch (error) {
      const keepsValue = refresh && this.hasValue();
      if (isWanted() && !keepsValue) this.failure = { error };
      if (isWanted()) throw error;
    } finally {
      this.dropDiscardedFetch();
      if (this.current === load) {
        this.current = undefined;
        this.isFetching = false;
      }
      if (load.fetch) fetches.leave(load.fetch);
      this.update();
    }
  }

  private follow(): Unsubscribe {
    const { core } = this.source.view;
    if (core.isClosed) return ignore;
    const stops = [
      core.watch(
        ({ changes, remove }) => {
          for (const { entry } of changes) {
            // A fetched value stays on screen when it is only purged or evicted.
            if (entry || !this.hasFetcher || isErasure(remove)) this.onChange(entry);
            else this.known.noteDropped();
          }
        },
        [this.key],
      ),
      core.watchErasures((filter) => this.onErasure(filter)),
      core.watchExpiries((expiry) => this.onExpiry(expiry)),
      core.outbox.subscribe((news) => this.onOwnWrite(news)),
    ];
    return () => {
      for (const stop of stops) stop();
    };
  }

  private onOwnWrite({ keys, hasFailed }: OutboxNews): void {
    if (keys && !keys.includes(this.key)) return;
    const { current, displaced } = this;
    if (!keys) this.displaced = undefined;
    else if (current?.fetch?.isDiscarded) this.displaced = current.fetcher;
    else if (hasFailed && displaced && !this.known.read(true)?.isPending) {
      this.displaced = undefined;
      this.run(displaced, false).catch(ignore);
    }
    this.dropDiscardedFetch();
    this.update();
  }

  private onChange(entry: StoredEntry | undefined): void {
    this.displaced = undefined;
    // A fetch that was called after our own removal goes on.
    const isSameValue = entry !== undefined && this.known.holds(entry);
    const isNewer = entry ? !isSameValue && !this.isOnlyExpired(entry) : !this.current?.fetch;
    if (this.current && isNewer) this.current.isOvertaken = true;
    const wasCutShort = isSameValue && entry.expiresAt !== this.known.entry?.expiresAt;
    if (entry) this.isLoggedOut = false;
    this.take(entry, this.hasFetcher || isSameValue);
    // Of another process's expiry, there is no news but the entry.
    if (wasCutShort && !this.current?.fetch && this.isFetchDue()) this.fetchAgain();
    this.update();
  }

  /** Whether this is the work of the expiry that has started the present load. */
  private isOnlyExpired(entry: StoredEntry): boolean {
    const { clock } = this.source.view.core.config;
    return this.current?.isAfterExpiry === true && isExpired(entry, clock());
  }

  private onExpiry(expiry: Expiry): void {
    if (this.isSelectedBy(expiry)) this.fetchAgain();
  }

  private fetchAgain(): void {
    const { fetcher } = this;
    if (!fetcher || this.isLoggedOut || this.source.view.core.isClosed) return;
    this.run(fetcher, true, true).catch(ignore);
  }

  /** The ref's tags count even while there is no entry. */
  private knownTags(): string[] {
    return [...(this.source.options.tags ?? []), ...(this.known.entry?.tags ?? [])];
  }

  private isSelectedBy(filter: EntryFilter): boolean {
    const { current, key } = this;
    const tags = [...this.knownTags(), ...(current?.fetch?.tags ?? [])];
    return matcher(filter)(standInFor(key, tags));
  }

  private hasValue(): boolean {
    return this.known.read(true)?.value !== undefined;
  }

  private onErasure(filter: EntryFilter): void {
    this.displaced = undefined;
    if (!filter.keys && this.isSelectedBy(filter)) {
      const { current } = this;
      // The app's own load may be the next user's. One that an expiry has started is not.
      if (current?.isAfterExpiry) this.source.view.core.fetches.discardKey(this.key);
      this.isLoggedOut = true;
    }
    this.known.erase(filter);
    this.update();
    // The cache's fetches may hear of it after this store.
    if (this.current?.fetch) void Promise.resolve().then(() => this.dropDiscardedFetch());
  }

  /** After a logout or a write, a fetch's result must not show, so there is nothing to wait for. */
  private dropDiscardedFetch(): void {
    if (!this.current?.fetch?.isDiscarded) return;
    this.run(undefined, false).catch(ignore);
  }

  private readMemory(): void {
    const { view, options } = this.source;
    const { core } = view;
    try {
      if (!core.canReadSync) return;
      const entry = core.readSync(this.key);
      this.take(entry, this.hasFetcher && entry !== undefined && isServed(view, entry, options));
    } catch {
      // The read that waits will report it.
    }
  }

  private take(entry: StoredEntry | undefined, allowExpired: boolean): void {
    try {
      this.known.setEntry(entry, allowExpired);
      this.failure = undefined;
    } catch (error) {
      this.failure ??= { error };
    }
  }

  private isFetchDue(): boolean {
    const { view, options } = this.source;
    const { entry, value } = this.known.read(true) ?? {};
    if (options.refresh || !entry || value === undefined) return true;
    return isExpired(withMaxAge(entry, maxAgeOf(options)), view.core.config.clock());
  }

  private update(): void {
    const { failure, isFetching } = this;
    const reading = this.known.read(this.hasFetcher);
    let next: RefSnapshot = { ...LOADING, isFetching };
    if (failure && !reading?.isPending) next = { ...next, status: 'error', error: failure.error };
    else if (reading && (reading.value !== undefined || !isFetching)) {
      next = { ...next, status: 'ready', value: this.known.present(reading) };
    }
    const names = ['status', 'value', 'error', 'isFetching'] as const;
    if (names.every((name) => Object.is(next[name], this.snapshot[name]))) return;
    this.snapshot = next;
    this.listeners.emit();
  }
}
