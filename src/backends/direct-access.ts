// The one private port: what the package's own backends can do besides the contract. A decorator of
// ours passes it on or wraps it. An app's backend or decorator has none, so only the contract's
// methods are ever called on those.

import { sharedKey } from '../base/copies.js';
import type { Unsubscribe } from '../base/listeners.js';
import type { FileProblems } from '../base/problems.js';
import type { CacheBackend, CacheEntry, ChangeEvent, StoredEntry, WriteBatch } from './backend.js';

const DIRECT_ACCESS = /* @__PURE__ */ sharedKey('DirectAccess.1');

/** What a backend can do without waiting. Each backend has only some of it. */
export interface DirectAccess {
  /** The saved entry for each key, by the same loading rules as `read`. A repair follows later. */
  readSync?(keys: readonly string[]): (StoredEntry | undefined)[];
  /** Call this before a batch is written, to follow it through the backend. */
  follow?(batch: WriteBatch, follower: Follower): void;
  /** Calls `drain` if the process exits, after the writes that the backend holds itself. */
  onExit?(drain: Drain): Unsubscribe;
  /** What is wrong with its file. It holds no entry, so it is taken from beneath any decorator. */
  readonly problems?: FileProblems | undefined;
  /** Set if every call is a message to another process. */
  readonly remote?: RemoteAccess | undefined;
}

/** How to spare the messages of a backend in another process. */
export interface RemoteAccess {
  /** As `watch`, but an entry that was written is reported only while its key is requested. */
  watchRequested(listener: (event: ChangeEvent) => void): Unsubscribe;
  /** Requests the changes to these keys, or else to all, until the returned function is called. */
  requestChanges(keys: readonly string[] | undefined): Unsubscribe;
}

/** The sender of a batch, as the backend knows it. */
export interface Follower {
  /** Told at once each time the batch has run, so that the save at exit makes it only once. */
  onRun(isApplied: boolean): void;
  /** Set if the batch is an update that can be made again. */
  readonly redo?: Redo | undefined;
}

/**
 * Runs a delayed update again, on what another process saved while this one was paused. It returns
 * `undefined` to leave that as it is.
 */
export type Redo = (current: StoredEntry | undefined) => CacheEntry | undefined;

/** Makes the writes that are still waiting in a cache. */
export type Drain = (table: SyncTable) => void;

/** Entries that can be read and changed without waiting. */
export interface SyncTable {
  read(key: string): StoredEntry | undefined;
  /** Applies a batch, or throws. */
  write(batch: WriteBatch): void;
}

/** A port, and the methods that its backend had when it got it. */
interface Offer extends Pick<CacheBackend, 'read' | 'write'> {
  access: DirectAccess | undefined;
}

/**
 * Gives a backend its port. The port goes past `read` and `write`, so it is withheld from any object
 * on which one of them has been replaced since, such as a copy or a proxy.
 */
export function offerDirectAccess(backend: CacheBackend, access: DirectAccess | undefined): void {
  const { read, write } = backend;
  // A reactive proxy, such as Vue's, does not wrap a frozen object.
  const offer: Offer = Object.freeze({ read, write, access });
  Object.defineProperty(backend, DIRECT_ACCESS, { value: offer, configurable: true });
}

/** Whether a subclass of `type` has a `read` or a `write` of its own, and so must get no port. */
export function overridesEntries(
  backend: CacheBackend,
  type: { prototype: CacheBackend },
): boolean {
  const own: CacheBackend = Object.getPrototypeOf(backend);
  return own.read !== type.prototype.read || own.write !== type.prototype.write;
}

/** A backend's port, if it has one. The backend may be from another copy of this package. */
export function directAccessOf(backend: CacheBackend): DirectAccess | undefined {
  const offer: Offer | undefined = Reflect.get(backend, DIRECT_ACCESS);
  if (offer?.read !== backend.read || offer.write !== backend.write) return undefined;
  return offer.access;
}
