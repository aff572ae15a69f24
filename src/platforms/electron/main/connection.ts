import type { ChangeEvent, EntryFilter, WriteResult } from '../../../backends/backend.js';
import { CacheError } from '../../../base/errors.js';
import { stringifyJson } from '../../../base/json.js';
import type { Unsubscribe } from '../../../base/listeners.js';
import { runAsync } from '../../../base/steps.js';
import type { CacheView } from '../../../cache/view.js';
import type { SettingsBatch } from '../../../settings/batch.js';
import { homeOf } from '../../../settings/home.js';
import { batchFrom, filterFrom, keysFrom } from '../ipc/inbound.js';
import { entryFor, eventFor, failureFor, infoFor, problemsFor } from '../ipc/outbound.js';
import type { Notice, Request } from '../ipc/protocol.js';
import { Reservations } from './reservations.js';
import { SettingsWrites } from './settings-writes.js';

/** A page that watches more keys than this is sent every payload, and no more keys are kept. */
const MAX_WATCHED_KEYS = 50_000;

/** The main process's end of one `connectCache`. */
export class Connection {
  private readonly id: string;
  private readonly view: CacheView;
  private readonly isReadOnly: boolean;
  private readonly deliver: (notice: string) => boolean;
  private readonly onEnd: () => void;
  private stopWatching: Unsubscribe | undefined;
  /** The request behind each of the page's own removals and expiries. */
  private readonly ownRemovals = new WeakMap<EntryFilter, number>();
  /** How many watchers the page has on each key. Those of all keys are under `undefined`. */
  private readonly watched = new Map<string | undefined, number>();
  private readonly settingsWrites: SettingsWrites;
  private readonly reservations: Reservations;
  private readonly stopWatchingProblems: Unsubscribe;
  private lastError: unknown;
  private hasAnswered = false;

  /** `deliver` returns whether the page could be sent a notice. */
  constructor(
    id: string,
    view: CacheView,
    isReadOnly: boolean,
    deliver: (notice: string) => boolean,
    onEnd: () => void,
  ) {
    this.id = id;
    this.view = view;
    this.isReadOnly = isReadOnly;
    this.deliver = deliver;
    this.onEnd = onEnd;
    this.settingsWrites = new SettingsWrites(view.core);
    this.reservations = new Reservations(view.core);
    this.stopWatching = view.core.watch((event) => this.forward(event));
    this.stopWatchingProblems = view.core.config.fileProblems.watch(() => {
      this.deliver(this.notice({ problems: problemsFor(view) }));
    });
  }

  /** Runs a request, and returns the notice of its outcome. It never rejects. */
  async handle(request: Request): Promise<string> {
    const { id, method } = request;
    try {
      const result = await this.run(request);
      const problems = this.hasAnswered ? undefined : problemsFor(this.view);
      this.hasAnswered = true;
      return this.notice({ id, result, problems });
    } catch (error) {
      const failure = failureFor(error, this.view, method === 'write');
      const isRepeated = error === this.lastError || undefined;
      this.lastError = error;
      return this.notice({ id, failure: { ...failure, isRepeated } });
    }
  }

  /** Ends the events. Calls under way still finish. */
  end(): void {
    if (!this.stopWatching) return;
    this.stopWatching();
    this.stopWatching = undefined;
    this.stopWatchingProblems();
    this.expectNoRetry();
    this.onEnd();
  }

  private expectNoRetry(): void {
    this.reservations.end();
    this.settingsWrites.end();
  }

  private async run({ id, method, argument }: Request): Promise<unknown> {
    const { core, prefix } = this.view;
    this.view.checkOpen();
    switch (method) {
      case 'open':
        return undefined;
      case 'read': {
        const keys = keysFrom(argument, prefix);
        const entries = await (this.reservations.read(keys) ?? core.read(keys));
        return entries.flatMap((entry) => (entry ? [entryFor(entry, prefix)] : []));
      }
      case 'list': {
        const entries = await core.list(filterFrom(argument, prefix));
        return entries.map((entry) => infoFor(entry, prefix));
      }
      case 'write': {
        const result = await this.write(batchFrom(argument, prefix), id);
        const { applied, erasures, expired } = result;
        const removed = result.removed.map((entry) => infoFor(entry, prefix));
        return { applied, removed, erasures, expired };
      }
      case 'watch':
      case 'unwatch': {
        const keys = argument === undefined ? [undefined] : keysFrom(argument, prefix);
        return this.countWatchers(keys, method === 'watch' ? 1 : -1);
      }
      case 'imports': {
        // A page has only `importFrom`, so it says just whether that is done, or due.
        const [key, ...flags] = Array.isArray(argument) ? argument : [];
        const notes = ['importFrom', 'due:importFrom'];
        const added = notes.filter((_, index) => flags[index] === true && !this.isReadOnly);
        const { imports } = homeOf(core);
        if (!imports) return [];
        const ids = await runAsync(imports(keysFrom([key], prefix)[0] as string, added));
        return ids.filter((each) => notes.includes(each));
      }
      case 'leave':
        return this.expectNoRetry();
      case 'reload':
        return core.reload();
      case 'flush':
      case 'close':
        return core.flush();
    }
  }

  private async write(request: SettingsBatch, id: number): Promise<WriteResult> {
    const { changed: _changed, isUpdate: _isUpdate, restates: _restates, ...batch } = request;
    const { core } = this.view;
    const { expect, remove, expire, put = [] } = batch;
    if (this.isReadOnly) {
      // Housekeeping after a read is not the app's doing, so it is dropped without a complaint.
      if (!remove && !expire && put.length === 0) return core.write({ expect });
      throw new CacheError('ACCESS_DENIED', 'This window may only read the cache.');
    }
    if (remove) this.ownRemovals.set(remove, id);
    if (expire) this.ownRemovals.set(expire, id);
    const reserved = this.reservations.write(batch);
    if (reserved) this.settingsWrites.forget(batch);
    const result = await (reserved ?? this.settingsWrites.write(request) ?? core.write(batch));
    if (!result.applied) this.reservations.addFor(batch);
    return result;
  }

  private countWatchers(keys: (string | undefined)[], change: 1 | -1): void {
    const { watched } = this;
    for (const key of keys) {
      const count = (watched.get(key) ?? 0) + change;
      if (count > 0) watched.set(key, count);
      else watched.delete(key);
    }
    if (watched.size <= MAX_WATCHED_KEYS) return;
    watched.clear();
    watched.set(undefined, Infinity);
  }

  private forward(event: ChangeEvent): void {
    const isWatched = (key: string): boolean =>
      this.watched.has(key) || this.watched.has(undefined);
    const visible = eventFor(event, this.view.prefix, isWatched);
    const filter = event.remove ?? event.expire;
    const id = filter && this.ownRemovals.get(filter);
    // A page that has missed a change, such as a logout, must not go on as if it had not.
    if (visible && !this.deliver(this.notice({ id, ...visible }))) this.end();
  }

  private notice(content: Omit<Notice, 'connection'>): string {
    return stringifyJson({ connection: this.id, ...content });
  }
}
