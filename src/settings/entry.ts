import type { CacheEntry, StoredEntry } from '../backends/backend.js';
import { CacheError, messageOf, quote } from '../base/errors.js';
import type { Fields, JsonValue } from '../base/json.js';
import { Listeners, type Unsubscribe } from '../base/listeners.js';
import { backgroundTimer } from '../base/timers.js';
import { UNCHANGED } from '../cache/core/updates.js';
import type { CacheView } from '../cache/view.js';
import { changedSettings, describeWrite, type SettingsBatch } from './batch.js';
import { keepGenerated, unkeptDefaults } from './generated.js';
import { rememberLast } from './remember.js';
import { type Resolved, type Rules, resolve } from './rules.js';
import { isSame, share } from './trees.js';
import type { Content, Versions } from './versions.js';

/** How long opening waits for the lock, to save a migration before the app starts. */
const LOCK_WAIT_MS = 500;

/** An entry's content, and what the app sees of it. */
export interface State extends Content, Resolved {}

/** A change to the settings. It runs again whenever the content before it turns out to differ. */
export type Change = (now: State) => Partial<State>;

/** A change until it is saved. */
interface Pending {
  apply(now: State): State;
  isUpdate: boolean | undefined;
}

/**
 * The cache entry that holds some settings. `value` is always the saved content with the pending
 * changes applied in order, so a change shows at once, and one that fails takes only itself back.
 */
export class SettingsEntry {
  value: Fields = Object.freeze({});
  isClosed = false;
  readonly view: CacheView;
  readonly key: string;
  readonly fullKey: string;
  readonly rules: Rules;
  readonly versions: Versions;
  readonly listeners: Listeners<void>;
  /** Changes that could not be saved and are in use all the same. The next save includes them. */
  readonly unsaved = new Map<string, Change>();
  /** Stops following the entry's changes. */
  readonly stop: Unsubscribe;
  /** The entry as it was last seen in the backend, and its state. */
  private saved: { entry: StoredEntry | undefined; state: State } | undefined;
  private shown: State | undefined;
  private readonly pending = new Set<Pending>();
  /**
   * The last pending change that was handed to the backend, and the state after it. It stands in for
   * `saved`, which may or may not include that change yet.
   */
  private sent: { change: Pending; state: State } | undefined;
  private refreshing: Promise<void> | undefined;

  constructor(view: CacheView, key: string, rules: Rules, versions: Versions) {
    view.checkOpen();
    this.view = view;
    this.key = key;
    this.fullKey = view.fullKey(key);
    this.rules = rules;
    this.versions = versions;
    const { core } = view;
    this.listeners = new Listeners(core.config.log);
    const releaseKey = core.addSettings(this.fullKey, (before, after) => {
      const { problem } = this.stateOf(after);
      return !problem || problem === this.stateOf(before).problem;
    });
    const stopWatching = core.watch(
      ({ changes }) => {
        for (const change of changes) this.follow(change.entry);
      },
      [this.fullKey],
    );
    // The app may change a setting in an exit listener of its own, when it is too late to add ours.
    const releaseExitHook = core.config.direct.onExit?.();
    this.stop = () => {
      releaseExitHook?.();
      releaseKey();
      stopWatching();
    };
  }

  /** The stored values with the pending changes. */
  get content(): Content {
    return this.shown as State;
  }

  checkOpen(): void {
    if (this.isClosed)
      throw new CacheError('CLOSED', 'The settings are closed.', { key: this.key });
    this.view.checkOpen();
  }

  /**
   * Shows the entry that was found, or throws. If a migration or a generated default is due to be
   * saved, the promise resolves when that is done, has failed, or is left to wait for another's lock.
   */
  start(found: StoredEntry | undefined): Promise<void> | undefined {
    const state = this.stateOf(found);
    if (!this.saved) this.keep(found, state);
    this.refresh();
    const unkept = new Set(unkeptDefaults(state, this.rules).map((path) => quote(path.join('.'))));
    if (unkept.size > 0) {
      const names = [...unkept].slice(0, 5).join(', ');
      this.log(`get a new default at each start for ${names}. To keep one, store it with set.`);
    }
    if (found) return isStored(state, found) ? undefined : this.saveMigration(found);
    return this.view.core.file?.isSettingsFile ? this.createFile(state) : undefined;
  }

  /** Shows a change at once, and resolves when it is saved. `onFailure` runs before it is taken back. */
  async commit(
    given: Change,
    { isUpdate, onFailure }: { isUpdate?: boolean; onFailure?: (error: CacheError) => void } = {},
  ): Promise<void> {
    const made = new Map<string, unknown>();
    const apply = (now: State): State =>
      keepGenerated({ ...now, ...given(now) }, this.rules, now, made);
    const change = { apply: rememberLast(apply, isSameContent), isUpdate };
    this.pending.add(change);
    // Queued before any listener runs, so that a listener's own change comes after this one.
    const saving = this.view.core.modify(this.fullKey, (stored) => this.send(change, stored), {
      lastSeen: () => this.saved?.entry,
      describe: (stored, entry) => this.describe(stored, entry),
    });
    this.show(attempt(this.shown as State, change.apply));
    try {
      await saving;
    } catch (error) {
      onFailure?.(error as CacheError);
      throw error;
    } finally {
      this.pending.delete(change);
      if (this.sent?.change === change) this.sent = undefined;
      await this.refreshSoon();
    }
  }

  /** A menu item can show only a file that exists. Its version tells how to read what a person adds. */
  private createFile(state: State): Promise<void> {
    const { core } = this.view;
    return core
      .modify(this.fullKey, (stored) => (stored ? undefined : this.entryFor(state)))
      .catch((error: CacheError) => this.reportUnasked(error));
  }

  /** Logs the failure of a write that the app did not ask for, unless it may not write at all. */
  private reportUnasked(error: CacheError): void {
    if (error.code !== 'ACCESS_DENIED' && error.code !== 'CLOSED')
      this.view.core.config.log(error.message, error);
  }

  /** It never rejects: the app must start on a full disk, and in a read-only window too. */
  private saveMigration({ key, revision }: StoredEntry): Promise<void> {
    const { core } = this.view;
    const report = (error: CacheError): void => this.reportUnasked(error);
    // A write that changes nothing waits for the lock, so that reads of the settings need not.
    const isWritable = core.write({ expect: [{ key, revision }] }).then(() => true, report);
    const migrate = async (stored: StoredEntry | undefined): Promise<CacheEntry | undefined> => {
      if (!stored || !(await isWritable)) return undefined;
      const state = this.stateOf(stored);
      return isStored(state, stored) ? undefined : this.entryFor(state, stored);
    };
    const saving = core.modify(key, migrate, { describe: describeWrite });
    return new Promise((resolve) => {
      void isWritable.then(backgroundTimer(resolve, LOCK_WAIT_MS));
      void saving.catch(report).then(resolve);
    });
  }

  private send(change: Pending, stored: StoredEntry | undefined): CacheEntry | typeof UNCHANGED {
    void this.refreshSoon();
    const before = this.withUnsaved(this.stateOf(stored));
    // A delayed change that is run again after another process's is no longer pending.
    const noteSent = (state: State): void => {
      if (this.pending.has(change)) this.sent = { change, state };
    };
    // A change that throws leaves the content as it was.
    noteSent(before);
    const state = change.apply(before);
    noteSent(state);
    const isUnchanged = state.values === before.values && isStored(state, stored);
    return isUnchanged ? UNCHANGED : this.entryFor(state, stored);
  }

  private entryFor({ typeId, values, extra }: Content, stored?: StoredEntry): CacheEntry {
    return {
      key: this.fullKey,
      typeId,
      payload: values as JsonValue,
      createdAt: Math.floor(this.view.core.config.clock()),
      expiresAt: null,
      tags: stored?.tags ?? [],
      pinned: true,
      extra,
    };
  }

  private describe(stored: StoredEntry | undefined, entry: CacheEntry): SettingsBatch {
    const { direct } = this.view.core.config;
    const batch = describeWrite(stored, entry);
    // Only a window's write is merged, and old values must not go past a decorator that may encrypt.
    if (!direct.remote) return batch;
    const isUpdate = [...this.pending].some((change) => change.isUpdate);
    return { ...batch, changed: changedSettings(stored, entry), isUpdate };
  }

  /** Throws if the entry is not for this release. An entry that is known costs no run of the schema. */
  private stateOf(entry: (CacheEntry & Partial<StoredEntry>) | undefined): State {
    const { saved, rules } = this;
    const isSaved = entry ? entry.revision === (saved?.entry?.revision ?? null) : !saved?.entry;
    if (saved && isSaved) return saved.state;
    const last = this.sent?.state ?? this.shown;
    const content = this.versions.read(entry);
    const values = share(content.values, last?.values);
    if (values === last?.values) return { ...last, ...content, values };
    return keepGenerated({ ...content, ...resolve(values, rules, last) }, rules, last);
  }

  /** The payload is held once, in the parts that it shares with the state. */
  private keep(entry: StoredEntry | undefined, state: State): void {
    this.saved = {
      entry: entry && { ...entry, payload: share(entry.payload, state.values) },
      state,
    };
  }

  private follow(entry: StoredEntry | undefined): void {
    this.keepingLastGood(() => {
      this.keep(entry, this.stateOf(entry));
      this.refresh();
    });
  }

  private keepingLastGood(step: () => void): void {
    try {
      step();
    } catch (error) {
      this.view.core.config.log(`${messageOf(error)} The last good settings stay in use.`, error);
    }
  }

  private withUnsaved(state: State): State {
    return [...this.unsaved.values()].reduce(attempt, state);
  }

  /** Once for all the changes that are saved together. */
  private refreshSoon(): Promise<void> {
    this.refreshing ??= Promise.resolve().then(() => {
      this.refreshing = undefined;
      this.keepingLastGood(() => this.refresh());
    });
    return this.refreshing;
  }

  private refresh(): void {
    const { sent } = this;
    const pending = [...this.pending];
    const unsent = pending.slice(sent ? pending.indexOf(sent.change) + 1 : 0);
    const base = sent?.state ?? this.withUnsaved(this.saved?.state as State);
    const state = unsent.reduce((now, { apply }) => attempt(now, apply), base);
    // It was not made from what is shown, and may have other objects for the same values.
    this.show({ ...state, value: share(state.value, this.value) });
  }

  private show(state: State): void {
    const { problem, value } = state;
    if (problem && problem !== this.shown?.problem) this.log(`use defaults for: ${problem}`);
    this.shown = state;
    if (value === this.value) return;
    this.value = value;
    this.listeners.emit();
  }

  /** Logs a sentence about these settings. */
  log(predicate: string): void {
    this.view.core.config.log(`Settings ${quote(this.key)} ${predicate}`);
  }
}

/** A change that is refused shows nothing. Its caller gets the error from the save. */
function attempt(state: State, change: Change): State {
  try {
    return { ...state, ...change(state) };
  } catch {
    return state;
  }
}

function isSameContent(a: Content, b: Content): boolean {
  return isSame([a.typeId, a.values, a.extra], [b.typeId, b.values, b.extra]);
}

function isStored(content: Content, stored: StoredEntry | undefined): boolean {
  if (!stored) return !content.extra && isSame(content.values, {});
  return !!stored.pinned && isSameContent(content, { ...stored, values: stored.payload as Fields });
}
