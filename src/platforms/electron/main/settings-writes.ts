// A window writes its settings on the condition that nobody else has since it last heard. Beside a
// busy writer that never holds, and a window that closes cannot try again. So the window also says
// what it has changed, and the main process merges that into the newer entry.

import type { CacheEntry, StoredEntry, WriteResult } from '../../../backends/backend.js';
import { messageOf } from '../../../base/errors.js';
import {
  type Fields,
  isPlainObject,
  type JsonValue,
  jsonEqual,
  setOwn,
} from '../../../base/json.js';
import { ignore } from '../../../base/logger.js';
import type { CacheCore } from '../../../cache/core/cache-core.js';
import { UNWRITTEN } from '../../../cache/core/edits.js';
import { describeWrite, type SettingsBatch } from '../../../settings/batch.js';
import { settingsAt } from '../../../settings/home.js';
import { childOf, fieldsOf } from '../../../settings/trees.js';

/** The main process's end of one page's changes to settings. */
export class SettingsWrites {
  private readonly core: CacheCore;
  /** By key, how to repeat a write that was handed back to the page, should the page end first. */
  private readonly handedBack = new Map<string, () => Promise<unknown>>();
  private hasEnded = false;

  constructor(core: CacheCore) {
    this.core = core;
  }

  /** Writes a batch that is a change to settings. For any other it returns `undefined`. */
  write(batch: SettingsBatch): Promise<WriteResult> | undefined {
    const { expect = [], put = [], remove, discard, changed } = batch;
    const [[condition], [entry]] = [expect, put];
    const isRetry = this.forget(batch);
    const isOneEntry = expect.length === 1 && put.length === 1 && !remove;
    if (!changed || !isOneEntry || !entry?.pinned || entry.key !== condition?.key) return undefined;
    // Housekeeping that fails loses nothing.
    if (discard?.length) this.core.write({ discard }).catch(ignore);

    const attempt = async (): Promise<WriteResult> => {
      let next: CacheEntry | undefined;
      // With `writeDelay` it may be run again after the page has heard, who then cannot try again.
      let isAnswered = false;
      const choose = (stored: StoredEntry | undefined): CacheEntry | undefined => {
        const isCurrent =
          condition.revision !== UNWRITTEN && (stored?.revision ?? null) === condition.revision;
        const isLastChance = isRetry || isAnswered || this.hasEnded;
        // The settings may have been removed since. What the page has changed is then all there is.
        const base = stored ?? (isLastChance && { ...entry, payload: {}, revision: UNWRITTEN });
        next = isCurrent ? entry : base ? this.merge(base, entry, batch, isLastChance) : undefined;
        if (next) this.handedBack.delete(entry.key);
        else if (!isAnswered) this.handedBack.set(entry.key, attempt);
        return next;
      };
      await this.core.modify(entry.key, choose, { describe: describeWrite });
      isAnswered = true;
      return { applied: next !== undefined, removed: [] };
    };
    return attempt().catch((error: unknown) => {
      this.handedBack.delete(entry.key);
      throw error;
    });
  }

  /** Returns whether a batch is the page's next try. The last one is then its own matter again. */
  forget({ expect }: SettingsBatch): boolean {
    return !!expect?.[0] && this.handedBack.delete(expect[0].key);
  }

  /** Saves what the page can no longer try again. */
  end(): void {
    const { core } = this;
    this.hasEnded = true;
    for (const attempt of core.isClosed ? [] : this.handedBack.values()) {
      attempt().catch((error: unknown) => core.config.log(messageOf(error), error));
    }
    this.handedBack.clear();
  }

  private merge(
    stored: StoredEntry,
    entry: CacheEntry,
    { changed = [], isUpdate }: SettingsBatch,
    isLastChance: boolean,
  ): CacheEntry | undefined {
    const { typeId, payload, extra } = stored;
    if (!jsonEqual([typeId, extra], [entry.typeId, entry.extra])) return undefined;
    const values = { ...fieldsOf(payload) };
    for (const { name, before } of changed) {
      const merged = mergePart(before, childOf(entry.payload, name), childOf(payload, name));
      // An update must not undo what it has not seen, as when two count up.
      if (merged.isConflict && isUpdate) return undefined;
      if (merged.value === undefined) delete values[name];
      else setOwn(values, name, merged.value);
    }
    const merged = { ...entry, payload: values as JsonValue, tags: stored.tags };
    if (isLastChance) return merged;

    // Only the page can run its change again on the newer values. It gets one try at that, unless the
    // result is sure to be the same: it has set other settings, and the schema accepts them together.
    const judges = settingsAt(this.core, entry.key);
    const isSure =
      !isUpdate &&
      changed.every(({ name, before }) => jsonEqual(before, childOf(payload, name))) &&
      judges.length > 0 &&
      judges.every((judge) => judge.accepts(stored, merged));
    return isSure ? merged : undefined;
  }
}

/** Both sides' changes to `before`, field by field. Where both have changed a field, the page's wins. */
function mergePart(
  before: unknown,
  page: unknown,
  stored: unknown,
): { value: unknown; isConflict: boolean } {
  if (jsonEqual(before, page)) return { value: stored, isConflict: false };
  if (!isPlainObject(page) || !(isPlainObject(stored) || isPlainObject(before))) {
    return { value: page, isConflict: !jsonEqual(before, stored) };
  }
  const value: Fields = {};
  // If the object has been removed, as at a logout, its other fields must not come back.
  let isConflict = !isPlainObject(stored);
  for (const name of Object.keys({ ...fieldsOf(stored), ...page })) {
    const field = mergePart(childOf(before, name), childOf(page, name), childOf(stored, name));
    if (field.value !== undefined) setOwn(value, name, field.value);
    isConflict ||= field.isConflict;
  }
  return { value, isConflict };
}
