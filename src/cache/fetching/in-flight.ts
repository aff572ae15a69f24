import type { CacheEntry, EntryFilter, WriteBatch } from '../../backends/backend.js';
import { isErasure, matcher } from '../../backends/entry.js';

/** What a fetch gave for one key. There is no `entry` if the value could not be encoded. */
export interface Fetched {
  value: unknown;
  entry: CacheEntry | undefined;
}

/** The callers that want one key now, and the fetch they share if one of them has started it. */
export interface Flight {
  readonly key: string;
  /** Invalidating any of these overtakes the flight. */
  readonly tags: Set<string>;
  /** Set by a later write or removal. The result is then not stored, and nobody else joins. */
  isOvertaken: boolean;
  callers: number;
  /** Answers `undefined` if the fetcher left the key out. */
  fetch?: Promise<Fetched | undefined>;
}

/** The fetches under way in a cache. */
export class Flights {
  private readonly byKey = new Map<string, Flight>();
  private readonly controllers = new Set<AbortController>();
  private isAborted = false;

  /** Call this before the first `await`, so that whatever is called next can overtake it. */
  join(key: string, tags: readonly string[]): Flight {
    const flight = this.byKey.get(key) ?? { key, tags: new Set(), isOvertaken: false, callers: 0 };
    this.byKey.set(key, flight);
    for (const tag of tags) flight.tags.add(tag);
    flight.callers++;
    return flight;
  }

  leave(flight: Flight): void {
    if (--flight.callers === 0 && !flight.fetch) this.end(flight);
  }

  end(flight: Flight): void {
    if (this.byKey.get(flight.key) === flight) this.byKey.delete(flight.key);
  }

  overtake({ put = [], remove }: WriteBatch): void {
    if (this.byKey.size === 0) return;
    for (const { key } of put) this.overtakeKey(key);
    if (isErasure(remove)) this.overtakeAll(remove);
  }

  overtakeKey(key: string): void {
    const flight = this.byKey.get(key);
    if (flight) flight.isOvertaken = true;
    this.byKey.delete(key);
  }

  /** Runs a fetcher with a signal of its own, so that its listeners go when it does. */
  async withSignal<T>(fetcher: (signal: AbortSignal) => T | PromiseLike<T>): Promise<T> {
    // A bare Hermes has no AbortController; React Native adds it.
    if (typeof AbortController === 'undefined') return fetcher(undefined as never);
    const controller = new AbortController();
    if (this.isAborted) controller.abort();
    this.controllers.add(controller);
    try {
      return await fetcher(controller.signal);
    } finally {
      this.controllers.delete(controller);
    }
  }

  abort(): void {
    this.isAborted = true;
    for (const controller of this.controllers) controller.abort();
  }

  private overtakeAll(filter: EntryFilter): void {
    const matches = matcher(filter);
    for (const { key, tags } of this.byKey.values()) {
      const entry = { key, tags: [...tags], typeId: '', createdAt: 0, expiresAt: null };
      if (matches(entry)) this.overtakeKey(key);
    }
  }
}
