// Settings that a separate opener left in the cache's file move to the store's own, once. That is an
// import which keeps them as they are. They leave the cache's file only when the record of imports has
// that very entry, so an interruption at any point loses nothing.

import type { StoredEntry } from '../backends/backend.js';
import type { JsonFileCacheBackend } from '../backends/json-file/backend.js';
import { settingsVersion } from '../backends/settings-type.js';
import { CacheError, messageOf } from '../base/errors.js';
import { isPlainObject } from '../base/json.js';
import { ignore } from '../base/logger.js';
import { runAsync, type Steps, wait } from '../base/steps.js';
import type { CacheCore } from '../cache/core/cache-core.js';
import type { Entry } from '../cache/core/edits.js';
import type { SettingsEntry } from '../settings/entry.js';
import { homeOf } from '../settings/home.js';
import { type Found, importAtOpening } from '../settings/import-once.js';
import { dueNote, recordIn, withRecord } from '../settings/import-record.js';
import { versionOf } from '../settings/versions.js';

const KEY = 'settings';
const SOURCE = 'cache.json';

/** The move of one store's settings from the cache `from` to the cache `to`. */
export class SettingsMove {
  private readonly from: CacheCore;
  /** The file under the decorators of `from`. Encrypted settings must not move to a plain file. */
  private readonly file: JsonFileCacheBackend;
  private readonly to: CacheCore;
  private moving: Promise<unknown> | undefined;

  constructor(from: CacheCore, file: JsonFileCacheBackend, to: CacheCore) {
    this.from = from;
    this.file = file;
    this.to = to;
    // What was imported into the old settings must not be imported again, even if they were cleared.
    const home = homeOf(to);
    const [own, old] = [home.imports, homeOf(from).imports];
    home.imports = function* (key, added): Steps<string[]> {
      if (!own || !old) return [];
      return [...(yield* own(key, added)), ...(yield* old(key))];
    };
  }

  /** While the new file cannot be read, a change may yet make it. It then says that the move is due. */
  postpone(entry: SettingsEntry): void {
    entry.unsaved.set(SOURCE, (now) => {
      if (now.extra || Object.keys(now.values).length > 0) return {};
      return { extra: withRecord(now, [dueNote(SOURCE)]) };
    });
  }

  /** Shows the old settings, if the new file is yet to be made or an earlier try did not finish. */
  *start(entry: SettingsEntry, found: Entry): Steps {
    entry.unsaved.delete(SOURCE);
    // The file names this source only while the move is unfinished.
    const isUnfinished = recordIn(found).some((note) => [SOURCE, dueNote(SOURCE)].includes(note));
    if (found && !isUnfinished) return;
    let read: () => Found | Promise<Found>;
    try {
      const old = yield* wait((isSync) => (isSync ? this.file.readSync([KEY])[0] : this.readOld()));
      if (!found && !isSettings(old)) return;
      // Until they are saved, the cache's file has the only copy.
      if (isSettings(old)) this.from.spared = old;
      read = () => foundIn(old);
    } catch (error) {
      if (isOfAnotherProgram(error)) return;
      // The import then records that it is due, and is tried until it has been made.
      read = () => this.readOld().then(foundIn);
    }
    const source = { name: `the settings in ${SOURCE}`, ids: [SOURCE], read };
    const { result } = yield* importAtOpening(entry, found, source);
    this.moving = result.then(() => this.removeOld(), ignore);
  }

  /** Ends this start's move, or one that an earlier start did not finish. It never rejects. */
  async finish(): Promise<void> {
    await (this.moving ?? this.removeOld());
  }

  /** Lets the old settings be removed, as when the whole store is cleared. */
  stopSparing(): void {
    this.from.spared = undefined;
  }

  private async removeOld(): Promise<void> {
    const { from, to } = this;
    const { imports } = homeOf(to);
    try {
      const old = await this.readOld().catch(ignore);
      if (!old || !isSettings(old) || !imports) return;
      if (!(await runAsync(imports(KEY))).includes(idOf(old))) return;
      this.stopSparing();
      await from.write({ expect: [{ key: KEY, revision: old.revision }], remove: { keys: [KEY] } });
    } catch (error) {
      const message = `The settings have moved, but their old copy is still in ${SOURCE}`;
      to.config.log(`${message}: ${messageOf(error)}`, error);
    }
  }

  private async readOld(): Promise<Entry> {
    try {
      const [old] = await this.file.read([KEY]);
      return old;
    } catch (error) {
      if (isOfAnotherProgram(error)) return undefined;
      throw error;
    }
  }
}

function isSettings(entry: Entry): entry is StoredEntry {
  return settingsVersion(entry?.typeId) !== undefined && isPlainObject(entry?.payload);
}

function isOfAnotherProgram(error: unknown): boolean {
  return error instanceof CacheError && error.code === 'NOT_A_CACHE_FILE';
}

function foundIn(old: Entry): Found {
  if (!isSettings(old)) return { values: undefined };
  const own = { version: versionOf(old.typeId), record: recordIn(old) };
  return { values: old.payload as object, ids: [idOf(old)], own };
}

/** Settings that an older release of the app has written there since are others, and stay. */
function idOf({ createdAt }: StoredEntry): string {
  return `${SOURCE}#${createdAt}`;
}
