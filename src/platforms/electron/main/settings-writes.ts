// A window writes its settings on the condition that nobody else has since it last heard. Beside a
// busy writer that never holds, and a window that closes cannot try again. So the window also says
// what it has changed, and the main process merges that into the newer entry.

import type {
  CacheEntry,
  KeyRevision,
  StoredEntry,
  WriteResult,
} from '../../../backends/backend.js';
import { messageOf } from '../../../base/errors.js';
import { jsonEqual } from '../../../base/json.js';
import { ignore } from '../../../base/logger.js';
import type { CacheCore } from '../../../cache/core/cache-core.js';
import { UNWRITTEN } from '../../../cache/core/edits.js';
import {
  describeWrite,
  mergeEdit,
  type SettingsBatch,
  type SettingsEdit,
} from '../../../settings/batch.js';
import { settingsAt } from '../../../settings/home.js';
import { changedIn, importedIn, withRecord } from '../../../settings/import-record.js';
import { childOf } from '../../../settings/trees.js';

/** One write of a page's settings. */
interface PageWrite extends SettingsEdit {
  /** The revision that the page made its entry from. */
  readonly basis: KeyRevision['revision'];
  /** Whether it may be meant for values that the page has yet to hear of, as a reset is. */
  readonly reachesFurther: boolean;
  /** What was last decided for it: the entry to save, or none to hand it back to the page. */
  decided?: CacheEntry | undefined;
  /** Set once the page has ended. It resolves to whether a write that was handed back is saved. */
  lastChance?: Promise<boolean>;
}

/** The main process's end of one page's changes to settings. */
export class SettingsWrites {
  private readonly core: CacheCore;
  /** The writes that the page has had no answer about. */
  private readonly unanswered = new Set<PageWrite>();
  /** By key, the write that the page was told to try again, until it does. */
  private readonly handedBack = new Map<string, PageWrite>();
  private hasEnded = false;

  constructor(core: CacheCore) {
    this.core = core;
  }

  /** Writes a batch that is a change to settings. For any other it returns `undefined`. */
  write(batch: SettingsBatch): Promise<WriteResult> | undefined {
    const isRetry = this.forget(batch);
    const write = pageWriteIn(batch);
    if (!write) return undefined;
    // Housekeeping that fails loses nothing.
    if (batch.discard?.length) this.core.write({ discard: batch.discard }).catch(ignore);
    return this.save(write, isRetry);
  }

  /** Returns whether a batch is the page's next try. The last one is then its own matter again. */
  forget({ expect }: SettingsBatch): boolean {
    const condition = expect?.[0];
    if (!condition) return false;
    return this.handedBack.delete(condition.key);
  }

  /** Saves what the page can no longer try again. */
  end(): void {
    // An unanswered write may be about to be handed back, and by then the cache may be closed.
    const writes = [...this.handedBack.values(), ...this.unanswered];
    this.hasEnded = true;
    this.handedBack.clear();
    this.unanswered.clear();
    if (this.core.isClosed) return;
    for (const write of writes) write.lastChance = this.saveIfHandedBack(write);
  }

  private async save(write: PageWrite, isRetry: boolean): Promise<WriteResult> {
    const { key } = write.entry;
    let answer: WriteResult | undefined;
    // It may run several times, and with `writeDelay` even after the page has had its answer.
    const choose = (stored: StoredEntry | undefined): CacheEntry | undefined => {
      if (answer && !answer.applied) return undefined;
      const isLastChance = isRetry || this.hasEnded || answer !== undefined;
      write.decided = this.decide(write, stored, isLastChance);
      return write.decided;
    };

    if (!this.hasEnded) this.unanswered.add(write);
    try {
      await this.core.modify(key, choose, { describe: describeWrite });
    } finally {
      this.unanswered.delete(write);
    }
    answer = { applied: write.decided !== undefined, removed: [] };
    if (answer.applied) this.handedBack.delete(key);
    else if (write.lastChance) return { applied: await write.lastChance, removed: [] };
    else if (!this.hasEnded) this.handedBack.set(key, write);
    return answer;
  }

  /** Its turn comes after that of the write itself, so it knows what became of that. */
  private async saveIfHandedBack(write: PageWrite): Promise<boolean> {
    let merged: CacheEntry | undefined;
    const choose = (stored: StoredEntry | undefined): CacheEntry | undefined => {
      merged = write.decided ? undefined : this.decide(write, stored, true);
      return merged;
    };
    try {
      await this.core.modify(write.entry.key, choose, { describe: describeWrite });
      return merged !== undefined;
    } catch (error) {
      this.core.config.log(messageOf(error), error);
      return false;
    }
  }

  /** The entry to save in place of `stored`, or none to hand the write back. It changes nothing. */
  private decide(
    write: PageWrite,
    stored: StoredEntry | undefined,
    isLastChance: boolean,
  ): CacheEntry | undefined {
    const revision = stored?.revision ?? null;
    if (revision === write.basis && revision !== UNWRITTEN) return write.entry;
    if (isLastChance) return stored ? mergeEdit(write, stored) : afterRemoval(write);

    // Only the page can run its change again on the newer values. It gets one try at that, unless the
    // result is sure to be the same: it has set other settings, and the schema accepts them together.
    if (!stored || write.isUpdate) return undefined;
    if (write.reachesFurther || changedIn(write.entry).length > 0) return undefined;
    if (!changesOnlyOtherSettings(write, stored)) return undefined;
    const merged = mergeEdit(write, stored);
    if (!merged || !this.isKnownValid(stored, merged)) return undefined;
    return merged;
  }

  /** Only settings that are open in this process have a schema to ask. */
  private isKnownValid(stored: StoredEntry, merged: CacheEntry): boolean {
    const judges = settingsAt(this.core, merged.key);
    return judges.length > 0 && judges.every((judge) => judge.accepts(stored, merged));
  }
}

/** The settings have been removed since. What the page has changed is then all there is. */
function afterRemoval(write: PageWrite): CacheEntry | undefined {
  // The removal has ended any import that was due.
  const entry = { ...write.entry, extra: withRecord(write.entry, importedIn(write.entry)) };
  return mergeEdit({ ...write, entry }, { ...entry, payload: {}, revision: UNWRITTEN });
}

/** The write in a batch that replaces one entry of settings, on a condition about that entry alone. */
function pageWriteIn(batch: SettingsBatch): PageWrite | undefined {
  const { expect = [], put = [], remove, changed, isUpdate = false } = batch;
  if (!changed || remove) return undefined;
  if (expect.length !== 1 || put.length !== 1) return undefined;
  const condition = expect[0] as KeyRevision;
  const entry = put[0] as CacheEntry;
  if (!entry.pinned || entry.key !== condition.key) return undefined;
  const reachesFurther = batch.scrub === true || batch.restates === true;
  return { entry, changed, isUpdate, reachesFurther, basis: condition.revision };
}

/** Whether each setting that the page has changed is still stored as the page last saw it. */
function changesOnlyOtherSettings({ changed }: PageWrite, stored: StoredEntry): boolean {
  return changed.every(({ name, before }) => jsonEqual(before, childOf(stored.payload, name)));
}
