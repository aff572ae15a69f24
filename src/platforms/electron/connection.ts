import type { ChangeEvent, EntryFilter, WriteBatch, WriteResult } from '../../backends/backend.js';
import { isErasure, matcher } from '../../backends/entry.js';
import { CacheError } from '../../base/errors.js';
import { stringifyJson } from '../../base/json.js';
import type { Unsubscribe } from '../../base/listeners.js';
import { Turns } from '../../cache/turns.js';
import type { CacheView } from '../../cache/view.js';
import { batchFrom, filterFrom, keysFrom } from './inbound.js';
import { entryFor, eventFor, failureFor, infoFor } from './outbound.js';
import type { Notice, Request } from './protocol.js';

/** How many events a window can be behind and still have its conditional writes judged exactly. */
const EVENTS_REMEMBERED = 256;

/** The main process's end of one `connectCache`. */
export class Connection {
  /** Ends the events. Calls under way are still answered. */
  readonly stop: Unsubscribe;
  private readonly id: string;
  private readonly view: CacheView;
  private readonly isReadOnly: boolean;
  private readonly deliver: (notice: string) => void;
  private readonly turns = new Turns();
  private readonly ownRemovals = new WeakMap<EntryFilter, number>();
  /** For each of the latest events sent, what someone else erased in it. */
  private readonly erasures: (EntryFilter | undefined)[] = [];
  private sent = 0;

  constructor(id: string, view: CacheView, isReadOnly: boolean, deliver: (notice: string) => void) {
    this.id = id;
    this.view = view;
    this.isReadOnly = isReadOnly;
    this.deliver = deliver;
    this.stop = view.core.watch((event) => this.forward(event));
  }

  /** Runs a request and delivers its outcome. It never rejects. */
  async answer(request: Request): Promise<void> {
    const { id, method } = request;
    try {
      this.tell({ id, result: await this.run(request) });
    } catch (error) {
      this.tell({ id, failure: failureFor(error, this.view, method === 'write') });
    }
  }

  private async run({ id, seen, method, argument }: Request): Promise<unknown> {
    const { core, prefix } = this.view;
    const inOrder = <T>(call: () => Promise<T>): Promise<T> => this.turns.pass(undefined, call);
    this.view.checkOpen();
    switch (method) {
      case 'open':
        return undefined;
      case 'read': {
        const keys = keysFrom(argument, prefix);
        const entries = await this.turns.pass(keys, () => core.read(keys));
        return entries.flatMap((entry) => (entry ? [entryFor(entry, prefix)] : []));
      }
      case 'list': {
        const filter = filterFrom(argument, prefix);
        return (await inOrder(() => core.list(filter))).map((entry) => infoFor(entry, prefix));
      }
      case 'write': {
        const { applied, removed } = await this.write(batchFrom(argument, prefix), id, seen);
        return { applied, removed: removed.map((entry) => infoFor(entry, prefix)) };
      }
      case 'reload':
        return inOrder(() => core.reload());
      case 'flush':
      case 'close':
        return inOrder(() => core.flush());
    }
  }

  private async write(batch: WriteBatch, id: number, seen: number): Promise<WriteResult> {
    const { expect = [], remove, put = [], discard = [] } = batch;
    if (this.isReadOnly) {
      // Housekeeping after a read is not the app's doing, so it is dropped without a complaint.
      if (!remove && put.length === 0) return { applied: true, removed: [] };
      throw new CacheError('ACCESS_DENIED', 'This window may only read the cache.');
    }
    if (remove) this.ownRemovals.set(remove, id);
    const reach = remove ? undefined : [...expect, ...put, ...discard].map(({ key }) => key);
    const mayBeFetched = expect.length > 0 && put.some((entry) => !entry.pinned);
    if (!mayBeFetched) return this.turns.pass(reach, () => this.view.core.write(batch));
    return this.turns.hold(reach, (release) => this.writeUnlessErased(batch, seen, release));
  }

  /**
   * A fetched value can cross a logout on its way here, and its condition, "no entry yet", would
   * still hold. Refused, the window reads again, and by then it has heard of the logout.
   */
  private async writeUnlessErased(
    batch: WriteBatch,
    seen: number,
    release: () => void,
  ): Promise<WriteResult> {
    const { core } = this.view;
    const { put = [] } = batch;
    // The flights catch a removal called from now on. The empty write waits for those called
    // before, whose events then show in `erasures`.
    const flights = put.map(({ key, tags }) => core.flights.join(key, tags));
    try {
      await core.write({});
    } finally {
      for (const flight of flights) core.flights.leave(flight);
    }
    const unseen = this.sent - seen;
    const isOvertaken =
      flights.some((flight) => flight.isOvertaken) ||
      unseen > this.erasures.length ||
      (unseen > 0 && this.erasures.slice(-unseen).some((gone) => gone && put.some(matcher(gone))));
    if (isOvertaken) return { applied: false, removed: [] };
    const result = core.write(batch);
    release();
    return result;
  }

  private forward(event: ChangeEvent): void {
    const change = eventFor(event, this.view.prefix);
    if (!change) return;
    const { remove } = event;
    const id = remove && this.ownRemovals.get(remove);
    this.tell({ id, change });
    this.sent++;
    this.erasures.push(id === undefined && isErasure(remove) ? remove : undefined);
    if (this.erasures.length > EVENTS_REMEMBERED) this.erasures.shift();
  }

  private tell(notice: Omit<Notice, 'connection'>): void {
    this.deliver(stringifyJson({ connection: this.id, ...notice }));
  }
}
