// What a window and the main process say to each other. Every message is JSON text: contextBridge
// drops an Error's properties and, in older releases, a property named `__proto__`, and text cannot
// hold what structured clone would let in, such as a Map or a cycle.

import type { ChangeEvent } from '../../../backends/backend.js';
import type { ReadEntry } from '../../../backends/decorators/encryption.js';
import { type CacheErrorCode, checkOption, checkOptions, quote } from '../../../base/errors.js';
import type { SettingsProblem } from '../../../base/problems.js';

/** What the preload script gives the page. `preload-script.ts` repeats it. */
export interface Bridge {
  /**
   * Sends a request, whose outcome comes to `listen`. It resolves to a {@link Failure} if the request
   * was refused, and to the {@link Notice} itself if that could not be delivered.
   */
  send(name: string, request: string): Promise<string | undefined>;
  /** Hears every {@link Notice} for the cache of this name, until the returned function is called. */
  listen(name: string, listener: (notice: string) => void): () => void;
  /**
   * Blocks until the answer to a request that needs no connection: a {@link Notice} or a
   * {@link Failure}. A preload script that was bundled with an earlier release lacks it.
   */
  sendSync?(name: string, request: string): unknown;
}

/** Where a page is. A preload script sends it after its own blocking requests. */
export interface Place {
  url: string;
  origin: string;
}

/** The page's global that holds the {@link Bridge}. */
export const BRIDGE_KEY = 'typedCacheJson';

/** The IPC channel of a served cache. Its prefix keeps a page off the app's other channels. */
export function channelOf(name: string): string {
  return `typed-cache-json:${name}`;
}

/** The channel of all blocking requests. If nobody listens, Electron's warning shows this name. */
export const SYNC_CHANNEL =
  'typed-cache-json (import typed-cache-json/electron in the main process)';

/** What a window is told if it is served no cache of this name. */
export function unserved(name: string): Failure {
  const message = `No cache named ${quote(name)} is served to this window. Call serveCache in the main process, or serveStore for a store.`;
  return { code: 'ACCESS_DENIED', message };
}

/** The checked name of a served cache. */
export function nameOf(options: { name?: string | undefined }): string {
  checkOptions(options);
  const { name = 'default' } = options;
  checkOption(typeof name === 'string' && name !== '', 'name', 'a non-empty string');
  return name;
}

/** A call from a window. */
export interface Request {
  /** Chosen by the page for each `connectCache`. */
  connection: string;
  id: number;
  method:
    | 'open'
    | 'read'
    | 'list'
    | 'write'
    | 'watch'
    | 'unwatch'
    | 'flush'
    | 'reload'
    | 'imports'
    | 'leave'
    | 'close';
  argument?: unknown;
}

/** A `CacheError` as data. */
export interface Failure {
  code: CacheErrorCode;
  message: string;
  key?: string | undefined;
  undecryptable?: readonly ReadEntry[] | undefined;
  /** Set if it is the very error of the failure before, as for the writes of one commit. */
  isRepeated?: boolean | undefined;
}

/**
 * A request's outcome, or a change. Both travel on one channel, since Electron promises no order
 * between the reply to an `invoke` and a `send`.
 */
export interface Notice {
  connection: string;
  /** The request that this is the outcome of. On a change: the page's own request that removed entries. */
  id?: number | undefined;
  result?: unknown;
  failure?: Failure;
  /** It has every removal, but only the entries whose keys the page watches. */
  change?: ChangeEvent;
  /** On a change: the other keys that were written. */
  unwatched?: string[];
  /** What is wrong with the file: with a connection's first outcome, and alone after each change. */
  problems?: SettingsProblem[] | undefined;
}
