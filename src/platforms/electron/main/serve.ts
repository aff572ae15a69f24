import type { IpcMainEvent, IpcMainInvokeEvent, WebContents } from 'electron';
import { CacheError, checkOption, checkTypes, quote } from '../../../base/errors.js';
import { limitError } from '../../../base/limits.js';
import type { Unsubscribe } from '../../../base/listeners.js';
import { ignore } from '../../../base/logger.js';
import { type TypedCache, viewOf } from '../../../cache/typed-cache.js';
import { attempt } from '../../node/errno.js';
import { parseRequest } from '../ipc/inbound.js';
import { failureFor } from '../ipc/outbound.js';
import { channelOf, nameOf, type Place } from '../ipc/protocol.js';
import { Connection } from './connection.js';
import { TrustedPage } from './sender.js';
import { answerSyncCalls } from './sync-calls.js';

/** Each connection is told of every change, so a page may not open them without end. */
const MAX_CONNECTIONS = 100;
const WRONG_PAGE =
  "Only the main frame of the page that it is served to may use the cache. See serveCache's url.";

/** What is used of Electron's navigation events. */
interface Navigation {
  url: string;
  isMainFrame: boolean;
  isSameDocument: boolean;
}

/** Options of {@link serveCache}. */
export interface ServeOptions {
  /** Refuse the window's writes with `ACCESS_DENIED`. Default `false`. */
  readOnly?: boolean | undefined;
  /**
   * The page that gets access: any at this URL's origin, or just this file for a `file:` URL. With
   * a list, each of them. Default: the page that the window shows, or else the first that it loads.
   */
  url?: string | readonly string[] | undefined;
  /** Tells several caches apart that are served to one window. `connectCache` takes the same. */
  name?: string | undefined;
}

/**
 * Lets a window's main frame use a cache through `connectCache` or `openSettingsSync`, until the window
 * is destroyed or the returned function is called. Serve a namespace to confine the window to it.
 *
 * - A window names no path, and its `close` ends only its own connection. A page can have 100 open.
 * - A confined window hears of no key or value outside its namespace. It does hear the tags of an
 *   `invalidateByTag` from above, so that a logout discards its fetches.
 * - The main process does not run your codec or schema on a window's write, so read it with one.
 * - A read-only window migrates older settings for its own use, and does not save them.
 * - Errors reach the window with their `code`. Details that could name a file go to the `logger` here.
 * - An update that has lost to another writer gets its key to itself for up to 250 ms.
 * - If the page's own cache has a decorator, a change to settings that overlaps with another needs an
 *   answer, so the page must await it before it closes.
 * - A preload script can run before Electron knows its page's URL. If the window was sent to the trusted
 *   page, the URL that the script reports is trusted for that first read, unless the script runs in
 *   another site's process.
 * - While `history.pushState` has a `file:` page at another path, its calls are `ACCESS_DENIED` and it is
 *   told of no change. If it missed one, it must connect and open its settings again.
 *
 * @example
 * serveCache(cache.namespace('ui'), window.webContents, { readOnly: true });
 */
export function serveCache<V>(
  cache: TypedCache<V>,
  contents: WebContents,
  options: ServeOptions = {},
): Unsubscribe {
  const view = viewOf(cache);
  const isLive = typeof contents?.getURL === 'function' && !contents.isDestroyed();
  checkOption(isLive, 'The second argument', 'the webContents of an open window');
  const name = nameOf(options);
  checkTypes(options, 'boolean', 'readOnly');
  const { readOnly = false, url, name: _name, ...unknown } = options;
  // A misspelt `readOnly`, or a `namespace` option, would grant more than was meant.
  checkOption(Object.keys(unknown).length === 0, 'Each option', 'readOnly, url or name');
  view.checkOpen();

  const { ipc } = contents;
  const channel = channelOf(name);
  const page = new TrustedPage(contents, url);
  const connections = new Map<string, Connection>();

  const deliver = (notice: string): boolean =>
    page.isIn(contents.isDestroyed() ? null : contents.mainFrame) &&
    attempt(() => contents.mainFrame.send(channel, notice));
  const accept = async (event: IpcMainInvokeEvent, text: unknown): Promise<string | undefined> => {
    if (!page.isIn(event.senderFrame)) throw denied(WRONG_PAGE);
    const request = parseRequest(text);
    const { connection: id, method } = request;
    if (method === 'open' && !connections.has(id)) {
      view.checkOpen();
      if (connections.size >= MAX_CONNECTIONS) throw limitError('The page', '100 open connections');
      connections.set(
        id,
        new Connection(id, view, readOnly, deliver, () => connections.delete(id)),
      );
    }
    const connection = connections.get(id);
    if (!connection) throw denied('This connection has ended. Call connectCache again.');
    const outcome = await connection.handle(request);
    // A page that has changed its path is sent nothing. The reply reaches only the one that asked.
    const reply = deliver(outcome) ? undefined : outcome;
    // Not before the outcome: earlier writes still report their changes.
    if (method === 'close') connection.end();
    return reply;
  };
  // A blocking request only reads, and leaves nothing behind. The page connects after it.
  const acceptSync = async (
    event: IpcMainEvent,
    text: unknown,
    place: unknown,
  ): Promise<string> => {
    const isTrusted = place
      ? page.isPreloading(event, place as Place)
      : page.isIn(event.senderFrame);
    if (!isTrusted) throw denied(WRONG_PAGE);
    const request = parseRequest(text);
    checkOption(['read', 'imports'].includes(request.method), 'method', 'read or imports');
    view.checkOpen();
    const connection = new Connection(request.connection, view, true, () => true, ignore);
    return connection.handle(request).finally(() => connection.end());
  };
  // Thrown, an error would reach the page with no code.
  const refusal = (error: unknown): string => JSON.stringify(failureFor(error, view));
  const isFree = attempt(() =>
    ipc.handle(channel, (event, text) => accept(event, text).catch(refusal)),
  );
  checkOption(isFree, 'name', `new to this window, which is served ${quote(name)} already`);
  const stopAnswering = answerSyncCalls(ipc, name, (...call) => acceptSync(...call).catch(refusal));

  const disconnect = (): void => {
    for (const connection of connections.values()) connection.end();
  };
  const onDestination = (details: Navigation): void => {
    if (details.isMainFrame && !details.isSameDocument) page.expect(details.url);
  };
  // The start is what the app asked for; a redirect could make the end another site.
  const onStart = (details: Navigation): void => {
    if (details.isMainFrame) page.notice(details.url);
    onDestination(details);
  };
  const onNavigate = (_event: unknown, to: string): void => {
    page.notice(to);
    disconnect();
  };
  let isServing = true;
  const stop = (): void => {
    if (!isServing) return;
    isServing = false;
    disconnect();
    ipc.removeHandler(channel);
    stopAnswering();
    contents.off('did-redirect-navigation', onDestination);
    contents.off('did-start-navigation', onStart).off('did-navigate', onNavigate);
    contents.off('render-process-gone', disconnect).off('destroyed', stop);
  };
  contents.on('did-redirect-navigation', onDestination);
  contents.on('did-start-navigation', onStart).on('did-navigate', onNavigate);
  contents.on('render-process-gone', disconnect).on('destroyed', stop);
  return stop;
}

function denied(message: string): CacheError {
  return new CacheError('ACCESS_DENIED', message);
}
