// An import is due from when it is asked for until the record beside the file has it. Until then the
// old store still counts, and a logout must reach it too.

import type { EntryFilter } from '../backends/backend.js';
import { unreadIn } from '../backends/unread.js';
import { messageOf } from '../base/errors.js';
import type { Unsubscribe } from '../base/listeners.js';
import { ignore } from '../base/logger.js';
import { ifPossible, runAsync, runSync, type Steps } from '../base/steps.js';
import { removesSettings } from './early-changes.js';
import type { Change, SettingsEntry } from './entry.js';
import { homeOf } from './home.js';
import {
  type ChangedName,
  changedIn,
  changedNote,
  dueNote,
  type EarlyChanges,
  recordIn,
  withRecord,
} from './import-record.js';
import { type Content, versionOf } from './versions.js';

/**
 * One import that is due. Removing the settings ends it, with nothing imported. A removal that this
 * process does not hear of shows later: the copy of the record says "due", and the entry no longer does.
 */
export class DueImport {
  /** What the record knows the source by. */
  readonly ids: string[];
  /** The removals of the settings that this cache has called, and that have not ended. */
  private readonly removals = new Set<Promise<unknown>>();
  private readonly earlyChanges: EarlyChanges[];
  private readonly entry: SettingsEntry;
  private readonly name: string;
  private readonly note: string;
  private readonly stops: Unsubscribe[];
  /** The record beside the file, as far as it is known. */
  private copied: string[] = [];
  /** Set once the settings have been removed. It resolves when the record says so. */
  private ending: Promise<void> | undefined;

  constructor(entry: SettingsEntry, name: string, ids: string[]) {
    const { core } = entry.view;
    this.entry = entry;
    this.earlyChanges = [...entry.earlyChanges];
    this.name = name;
    this.ids = [...ids];
    this.note = dueNote(ids[0] as string);
    this.stops = [
      core.joinErasures((filter, writing) => this.joinRemoval(filter, writing)),
      core.watchErasures((filter) => {
        if (removesSettings(entry, filter)) void this.end();
      }),
    ];
  }

  /** Reads the record beside the file. */
  *readCopy(): Steps<string[]> {
    const { imports } = homeOf(this.entry.view.core);
    const found = imports ? yield* imports(this.entry.fullKey) : [];
    this.copied = [...new Set([...this.copied, ...found])];
    return this.copied;
  }

  /** Whether nothing may be imported into `now`: that is done, or the settings have been removed. */
  isOver(now: Content): boolean {
    if (this.ending) return true;
    const record = recordIn(now);
    if (this.ids.some((id) => record.includes(id) || this.copied.includes(id))) return true;
    return this.copied.includes(this.note) && !record.includes(this.note);
  }

  /** What the import leaves out. A setting with a typo is one that a person has set. */
  leftOut(now: Content): ChangedName[] {
    const version = versionOf(now.typeId);
    const mistyped = unreadIn(now.extra).map((path) => ({ version, path }));
    return [...changedIn(now), ...this.changedEarly(), ...mistyped];
  }

  /** `extra` with the import recorded as done. */
  recordedIn(now: Content): Content['extra'] {
    const others = recordIn(now).filter((note) => !this.ids.map(dueNote).includes(note));
    return withRecord(now, [...others, ...this.ids]);
  }

  /** Records that the import comes later, so that every writer notes what it changes. It never rejects. */
  async postpone(): Promise<void> {
    const { note } = this;
    const change: Change = (now) => {
      if (this.isOver(now) || recordIn(now).includes(note)) return {};
      const changed = this.changedEarly().map(changedNote);
      return { extra: withRecord(now, [...recordIn(now), note, ...changed]) };
    };
    // The copy comes second: without the note in the entry, it would pass for a removal.
    await this.save(
      change,
      () => true,
      () => this.copy([note]),
    ).catch(ignore);
  }

  /**
   * Saves a change, past any `writeDelay`, and then runs `next`. After an error that `isTolerated`, the
   * change stays in use until it can be saved.
   */
  async save(
    change: Change,
    isTolerated: (error: unknown) => boolean,
    next: () => Promise<unknown>,
  ): Promise<void> {
    const { entry } = this;
    const { core } = entry.view;
    // The change must not get in behind a removal before that has ended the import.
    while (this.removals.size > 0) await Promise.all(this.removals);
    entry.unsaved.delete(this.name);
    const retry = (): Promise<void> => this.save(change, () => true, next);
    await entry.commit(change, {
      onFailure: (error) => {
        if (isTolerated(error)) this.keepUntilSaved(change, retry);
      },
    });
    await (core.isClosed ? core.close() : core.flush());
    await next();
  }

  /** Copies the record of a finished import, which is then no longer due. It never rejects. */
  async finish(ids: string[] = this.ids): Promise<void> {
    const { entry } = this;
    // After a failure the next start tries again, and until then a removal does.
    const isCopied = await this.copy(ids).catch(ignore);
    if (isCopied === undefined) return;
    this.stop();
    const spent = [...ids, ...ids.map(dueNote)];
    const isInEntry = recordIn(entry.content).some((note) => spent.includes(note));
    if (!isCopied || !isInEntry || !homeOf(entry.view.core).isPlain) return;
    // In a file that people read, the record stays only until the copy is made.
    const tidy: Change = (now) => {
      const others = recordIn(now).filter((note) => !spent.includes(note));
      return { extra: withRecord(now, others) };
    };
    await entry.commit(tidy).catch(ignore);
  }

  /** Stops following the settings. */
  stop(): void {
    for (const stop of this.stops.splice(0)) stop();
  }

  /** Returns `false` if the cache has no file to keep a copy beside. */
  private async copy(notes: string[]): Promise<boolean> {
    const { imports } = homeOf(this.entry.view.core);
    if (!imports) return false;
    await runAsync(imports(this.entry.fullKey, notes));
    return true;
  }

  private keepUntilSaved(change: Change, retry: () => Promise<void>): void {
    const { entry, name } = this;
    const { core } = entry.view;
    const inUse: Change = (now) => {
      // Another process may have imported and logged out since. A window would block to find out.
      if (!core.config.isRemote) runSync(ifPossible(this.readCopy()));
      return this.removals.size > 0 || this.isOver(now) ? {} : change(now);
    };
    entry.unsaved.set(name, inUse);
    const stop = core.watch(
      ({ changes }) => {
        if (!changes.some((saved) => saved.entry) || entry.isClosed) return;
        // The disk works again. The save may be another writer's, who knows nothing of the change.
        stop();
        if (entry.unsaved.get(name) === inUse) retry().catch(ignore);
      },
      [entry.fullKey],
    );
    this.stops.push(stop);
  }

  private async joinRemoval(filter: EntryFilter, writing: Promise<unknown>): Promise<void> {
    if (!removesSettings(this.entry, filter)) return;
    const removal = writing.then(() => this.end(), ignore);
    this.removals.add(removal);
    this.entry.refresh();
    await removal;
    this.removals.delete(removal);
    this.entry.refresh();
  }

  private end(): Promise<void> {
    const { entry, name } = this;
    this.ending ??= this.copy(this.ids).then(
      () => this.stop(),
      (error: unknown) => entry.log(`may import ${name} at the next start: ${messageOf(error)}`),
    );
    entry.unsaved.delete(name);
    entry.refresh();
    return this.ending;
  }

  private changedEarly(): ChangedName[] {
    return this.earlyChanges.flatMap((changes) => [...changes.values()].flat());
  }
}
