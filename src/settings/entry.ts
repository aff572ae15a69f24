import type { CacheEntry, StoredEntry } from '../backends/backend.js';
import { unreadIn, withUnread } from '../backends/unread.js';
import { CacheError, messageOf, quote } from '../base/errors.js';
import type { Fields, JsonValue } from '../base/json.js';
import { Listeners, type Unsubscribe } from '../base/listeners.js';
import type { SettingsProblem } from '../base/problems.js';
import { backgroundTimer } from '../base/timers.js';
import { type Edited, type Entry, UNCHANGED } from '../cache/core/edits.js';
import type { CacheView } from '../cache/view.js';
import { changedSettings, describeWrite, restates, type SettingsBatch } from './batch.js';
import { keepGenerated, unkeptDefaults } from './generated.js';
import { homeOf, type OpenSettings } from './home.js';
import type { EarlyChanges } from './import-record.js';
import { type Evidence, findProblems } from './problems.js';
import { type Resolved, type Rules, resolve } from './rules.js';
import { isSame, type Path, share } from './trees.js';
import { stillUnread } from './typos.js';
import type { Content, Versions } from './versions.js';

/** How long opening waits for the lock, to save a migration before the app starts. */
const LOCK_WAIT_MS = 500;

/** By the entry that a window writes. Many changes may share that write, and it is compared once. */
const descriptions = /* @__PURE__ */ new WeakMap<CacheEntry, SettingsBatch>();

/** An entry's content, and what the app sees of it. */
export interface State extends Content, Resolved {}

/** A change to the settings. It runs again whenever the content before it turns out to differ. */
export type Change = (now: State) => Partial<State> & {
  /** The paths that it sets or resets. A typo in the file gives way there. */
  named?: readonly Path[];
};

/** How a change is saved. */
export interface CommitOptions {
  /** Set if the new values may depend on the old ones. */
  isUpdate?: boolean;
  /** Told of a failure just before the change is taken back. */
  onFailure?: (error: unknown) => void;
}

/**
 * The cache entry that holds some settings. A change is an edit in the cache's outbox, and `value` is
 * what the outbox makes of the saved entry. So a change shows at once, and one that fails takes only
 * itself back.
 */
export class SettingsEntry implements OpenSettings {
  value: Fields = Object.freeze({});
  isClosed = false;
  readonly view: CacheView;
  readonly key: string;
  readonly fullKey: string;
  readonly rules: Rules;
  readonly versions: Versions;
  /** Told when `value` or `problems` may have changed. */
  readonly listeners: Listeners<void>;
  /** Imports that could not be saved and are in use all the same. The next save includes them. */
  readonly unsaved = new Map<string, Change>();
  /** One for each import that has been asked for, and has yet to begin. */
  readonly earlyChanges = new Set<EarlyChanges>();
  /** Stops following the entry's changes. */
  readonly stop: Unsubscribe;
  /** The entry as it was last seen in the backend, and its state. */
  private saved: { entry: StoredEntry | undefined; state: State } | undefined;
  private shown: State | undefined;
  /** The state that was last made or shown. The next is most likely the same, or close to it. */
  private latest: State | undefined;
  /** The last value that a change made from the shown one. It shares all that it can already. */
  private successor: Fields | undefined;
  /** Set while the defaults stand in for an entry that could not be loaded. */
  private isUnread = false;
  private listed: { evidence: Evidence; problems: readonly SettingsProblem[] } | undefined;

  constructor(view: CacheView, key: string, rules: Rules, versions: Versions) {
    view.checkOpen();
    this.view = view;
    this.key = key;
    this.fullKey = view.fullKey(key);
    this.rules = rules;
    this.versions = versions;
    const { core } = view;
    this.listeners = new Listeners(core.config.log);
    const { open } = homeOf(core);
    open.add(this);
    const stops = [
      () => open.delete(this),
      core.pin(this.fullKey),
      core.config.fileProblems.watch(() => this.listeners.emitSoon()),
      core.watch(
        ({ changes }) => {
          for (const change of changes) this.follow(change.entry);
        },
        [this.fullKey],
      ),
      core.outbox.subscribe(({ keys }) => {
        if (!keys || keys.includes(this.fullKey)) this.refresh();
      }),
    ];
    this.stop = () => {
      for (const stop of stops) stop();
    };
  }

  /** The stored values with the unsaved changes. */
  get content(): Content {
    return this.shown as State;
  }

  /** What is wrong now. It is worked out only when asked for, and is the same array until it changes. */
  get problems(): readonly SettingsProblem[] {
    const { listed, rules, isUnread } = this;
    const file = this.view.core.config.fileProblems.list;
    const state = this.shown as State;
    // The state is a new one whenever `isUnread` changes.
    if (listed?.evidence.file === file && listed.evidence.state === state) return listed.problems;
    const evidence = { file, isUnread, state, rules };
    this.listed = { evidence, problems: share(findProblems(evidence), listed?.problems) };
    return this.listed.problems;
  }

  accepts(before: StoredEntry, after: CacheEntry): boolean {
    const { problem } = this.stateOf(after);
    return !problem || problem === this.stateOf(before).problem;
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
    this.showFound(found);
    return this.saveOpened(found);
  }

  /** The first half of `start`. */
  showFound(found: StoredEntry | undefined): void {
    const state = this.stateOf(found);
    if (!this.saved || this.isUnread) this.keep(found, state);
    this.refresh();
    const unkept = new Set(unkeptDefaults(state, this.rules).map((path) => quote(path.join('.'))));
    if (unkept.size > 0) {
      const names = [...unkept].slice(0, 5).join(', ');
      this.log(`get a new default at each start for ${names}. To keep one, store it with set.`);
    }
  }

  /** The second half of `start`. */
  saveOpened(found: StoredEntry | undefined): Promise<void> | undefined {
    const state = this.stateOf(found);
    if (found) return isStored(state, found) ? undefined : this.saveMigration(found);
    return homeOf(this.view.core).isPlain ? this.createFile(state) : undefined;
  }

  /** Shows the defaults, with a problem listed, until `start` or a change brings the entry. */
  startUnread(): void {
    this.keep(undefined, this.stateOf(undefined));
    this.isUnread = true;
    this.refresh();
  }

  /** Shows a change at once, and resolves when it is saved. */
  commit(change: Change, { isUpdate, onFailure }: CommitOptions = {}): Promise<void> {
    const generated = new Map<string, unknown>();
    const { core } = this.view;
    // Only a window's write is merged, and old values must not go past a decorator that may encrypt.
    const run = core.config.direct.remote
      ? inWindow(change, isUpdate)
      : { change, describe: describeWrite };
    return core.modify(this.fullKey, (current) => this.apply(run.change, current, generated), {
      lastSeen: () => this.saved?.entry,
      describe: run.describe,
      onFailure,
    });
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

  /** `generated` has the defaults that earlier runs of this change have made up. */
  private apply(change: Change, current: Entry, generated: Map<string, unknown>): Edited {
    const stored = this.stateOf(current);
    const before = this.withUnsaved(stored);
    const { named, ...changed } = change(before);
    const next = keepGenerated({ ...before, ...changed }, this.rules, before, generated);
    const unread = stillUnread(stored, next.values, named);
    const after = { ...next, extra: withUnread(next.extra, unread) };
    this.latest = after;
    if (before.value === this.value) this.successor = after.value;
    if (after.values === before.values && isStored(after, current)) return UNCHANGED;
    return this.entryFor(after, current);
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

  /** Throws if the entry is not for this release. An entry that is known costs no run of the schema. */
  private stateOf(entry: (CacheEntry & Partial<StoredEntry>) | undefined): State {
    const { saved, rules } = this;
    if (saved && isSameRevision(entry, saved.entry)) return saved.state;
    const last = this.latest;
    const content = this.contentOf(entry);
    const values = share(content.values, last?.values);
    if (values === last?.values) return { ...last, ...content, values };
    return keepGenerated({ ...content, ...resolve(values, rules, last) }, rules, last);
  }

  /** A migration that changes a setting with a typo has set it. */
  private contentOf(entry: CacheEntry | undefined): Content {
    const content = this.versions.read(entry);
    if (unreadIn(content.extra).length === 0) return content;
    const unread = stillUnread({ values: entry?.payload, extra: content.extra }, content.values);
    return { ...content, extra: withUnread(content.extra, unread) };
  }

  /** The payload is held once, in the parts that it shares with the state. */
  private keep(entry: StoredEntry | undefined, state: State): void {
    if (this.isUnread) this.listeners.emitSoon();
    this.isUnread = false;
    this.saved = {
      entry: entry && { ...entry, payload: share(entry.payload, state.values) },
      state,
    };
  }

  private follow(entry: StoredEntry | undefined): void {
    try {
      this.keep(entry, this.stateOf(entry));
      this.refresh();
    } catch (error) {
      this.view.core.config.log(`${messageOf(error)} The last good settings stay in use.`, error);
    }
  }

  private withUnsaved(state: State): State {
    return [...this.unsaved.values()].reduce(attempt, state);
  }

  /** Works out again what is to show. */
  refresh(): void {
    if (!this.saved) return;
    let state: State;
    try {
      state = this.withUnsaved(
        this.stateOf(this.view.core.outbox.view(this.fullKey, this.saved.entry)),
      );
    } catch {
      // A `put` of something that is no settings is reported once it is saved.
      return;
    }
    // A value that was not made from the shown one has other objects for the same parts.
    const value = state.value === this.successor ? state.value : share(state.value, this.value);
    this.successor = undefined;
    this.show({ ...state, value });
  }

  private show(state: State): void {
    const { problem, value } = state;
    if (problem && problem !== this.shown?.problem) this.log(`use defaults for: ${problem}`);
    const isNew = value !== this.value || state.values !== this.shown?.values;
    this.shown = this.latest = state;
    if (!isNew) return;
    this.value = value;
    this.listeners.emit();
  }

  /** Logs a sentence about these settings. */
  log(predicate: string): void {
    this.view.core.config.log(`Settings ${quote(this.key)} ${predicate}`);
  }
}

/** An import that no longer fits the settings shows nothing. */
function attempt(state: State, change: Change): State {
  try {
    return { ...state, ...change(state) };
  } catch {
    return state;
  }
}

/** A window's change, and what its write says for the main process to merge it. */
function inWindow(
  change: Change,
  isUpdate = false,
): { change: Change; describe: typeof describeWrite } {
  let isRestating = false;
  return {
    change(now) {
      const after = change(now);
      isRestating = restates(now.values, after.values ?? now.values, after.named);
      return after;
    },
    describe(stored, entry) {
      // Changes that share a write add to one description, so none of them may unset a flag.
      return {
        ...describeWindowWrite(stored, entry),
        ...(isUpdate && { isUpdate }),
        ...(isRestating && { restates: true }),
      };
    },
  };
}

function describeWindowWrite(stored: CacheEntry | undefined, entry: CacheEntry): SettingsBatch {
  let description = descriptions.get(entry);
  description ??= { ...describeWrite(stored, entry), changed: changedSettings(stored, entry) };
  descriptions.set(entry, description);
  return description;
}

function isSameRevision(a: Partial<StoredEntry> | undefined, b: Entry): boolean {
  return a && b ? a.revision === b.revision : a === b;
}

function isSameContent(a: Content, b: Content): boolean {
  return isSame([a.typeId, a.values, a.extra], [b.typeId, b.values, b.extra]);
}

function isStored(content: Content, stored: StoredEntry | undefined): boolean {
  if (!stored) return !content.extra && isSame(content.values, {});
  return !!stored.pinned && isSameContent(content, { ...stored, values: stored.payload as Fields });
}
