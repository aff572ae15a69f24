import type { ChangeEvent, EntryChange, Expiry } from '../../backends/backend.js';
import { notify, type Unsubscribe } from '../../base/listeners.js';
import type { Logger } from '../../base/logger.js';

/** Receives changes. */
export type ChangeListener = (event: ChangeEvent) => unknown;

interface Watcher {
  listener: ChangeListener;
  isActive: boolean;
}

/** A cache's watchers, indexed by key. They share one subscription, which ends with the last. */
export class Watchers {
  /** Those that watch every key are under `undefined`. */
  private readonly byKey = new Map<string | undefined, Set<Watcher>>();
  private readonly subscribe: (listener: ChangeListener) => Unsubscribe;
  private readonly log: Logger;
  private readonly announced = new WeakSet<Expiry>();
  private unsubscribe: Unsubscribe | undefined;

  constructor(subscribe: (listener: ChangeListener) => Unsubscribe, log: Logger) {
    this.subscribe = subscribe;
    this.log = log;
  }

  /** Reports the changes to `keys`, or else every event whole. */
  add(listener: ChangeListener, keys?: readonly string[]): Unsubscribe {
    const { byKey } = this;
    const watcher = { listener, isActive: true };
    const watched = keys ?? [undefined];
    this.unsubscribe ??= this.subscribe((event) => this.receive(event));
    for (const key of watched) byKey.set(key, (byKey.get(key) ?? new Set<Watcher>()).add(watcher));
    return () => {
      watcher.isActive = false;
      for (const key of watched) {
        const watchers = byKey.get(key);
        if (watchers?.delete(watcher) && watchers.size === 0) byKey.delete(key);
      }
      if (byKey.size > 0) return;
      this.unsubscribe?.();
      this.unsubscribe = undefined;
    };
  }

  /** Reports the cache's own expiry as it is called, so that what it starts comes before a later logout. */
  announce(expire: Expiry): void {
    this.announced.add(expire);
    this.emit({ changes: [], expire });
  }

  private receive(event: ChangeEvent): void {
    const isAnnounced = event.expire && this.announced.has(event.expire);
    this.emit(isAnnounced ? { ...event, expire: undefined } : event);
  }

  private emit(event: ChangeEvent): void {
    const ofAllKeys = [...(this.byKey.get(undefined) ?? [])];
    const changesFor = new Map<Watcher, EntryChange[]>();
    for (const change of event.changes) {
      for (const watcher of this.byKey.get(change.key) ?? []) {
        const changes = changesFor.get(watcher) ?? [];
        changes.push(change);
        changesFor.set(watcher, changes);
      }
    }
    for (const watcher of ofAllKeys) this.tell(watcher, event);
    for (const [watcher, changes] of changesFor) this.tell(watcher, { ...event, changes });
  }

  private tell({ listener, isActive }: Watcher, event: ChangeEvent): void {
    if (isActive) notify(listener, event, this.log);
  }
}
