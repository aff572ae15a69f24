import type { CacheEntry, StoredEntry } from '../backends/backend.js';
import { CacheError, messageOf, quote } from '../base/errors.js';
import { type Fields, jsonEqual } from '../base/json.js';
import { Listeners } from '../base/listeners.js';
import type { CacheView } from '../cache/view.js';
import { jsonCodec } from '../codecs/codec.js';
import { encodeValue } from '../codecs/convert.js';
import { describeIssues } from '../codecs/schema.js';
import { deepFreeze, lostFields, merge, reuse, without } from './choices.js';
import { type Check, type Rules, type Sifted, sift } from './validation.js';
import type { Versions } from './versions.js';

/** The cache entry that holds some settings, and their present value. */
export class SettingsEntry {
  value: Fields = {};
  readonly listeners: Listeners<Fields>;
  readonly view: CacheView;
  readonly fullKey: string;
  readonly check: Check;
  readonly versions: Versions;
  private readonly key: string;
  private lastProblem: string | undefined;

  constructor(view: CacheView, key: string, { check }: Rules, versions: Versions) {
    this.view = view;
    this.key = key;
    this.fullKey = view.fullKey(key);
    this.check = check;
    this.versions = versions;
    this.listeners = new Listeners(view.core.config.log);
  }

  /** Loads the settings, commits their migrations, and follows their changes from then on. */
  async open(): Promise<void> {
    const { core } = this.view;
    this.view.checkOpen();
    const stop = core.watch(({ changes }) => {
      for (const { key, entry } of changes) if (key === this.fullKey) this.follow(entry);
    });
    try {
      const [found] = await core.read([this.fullKey]);
      const migrated = this.versions.choicesOf(found);
      this.show(migrated);
      if (this.isUpToDate(found)) return;
      const migrate = (stored: StoredEntry | undefined): CacheEntry | undefined => {
        if (this.isUpToDate(stored)) return undefined;
        const isSame = stored?.revision === found?.revision;
        return this.entryFor(isSame ? migrated : this.versions.choicesOf(stored), stored);
      };
      await core.modify(this.fullKey, migrate).catch((error: CacheError) => {
        // On a full disk or in a read-only window the app must still start. The next save migrates.
        if (error.code === 'WRITE_FAILED') core.config.log(error.message, error);
        else if (error.code !== 'ACCESS_DENIED') throw error;
      });
    } catch (error) {
      stop();
      throw error;
    }
  }

  /** Validates and commits the patch that `patchFor` answers for the latest stored settings. */
  save(patchFor: (now: Sifted, choices: Fields) => Fields): Promise<void> {
    const { view, key } = this;
    return view.run('update', key, () =>
      view.core.modify(this.fullKey, (stored) => {
        const choices = this.versions.choicesOf(stored);
        const now = sift(choices, this.check);
        // Written even if nothing changes: the write is what finds another process's newer value.
        return this.entryFor(this.patched(choices, now, patchFor(now, choices)), stored);
      }),
    );
  }

  /** The entry that holds `choices` in place of `stored`. */
  entryFor(choices: Fields, stored: StoredEntry | undefined): CacheEntry {
    return {
      key: this.fullKey,
      typeId: this.versions.typeId,
      payload: encodeValue<unknown>(jsonCodec, choices, this.key).payload,
      createdAt: Math.floor(this.view.core.config.clock()),
      expiresAt: null,
      tags: stored?.tags ?? [],
      pinned: true,
      extra: stored?.extra,
    };
  }

  private patched(choices: Fields, now: Sifted, patch: Fields): Fields {
    const valid = merge(now.valid, patch);
    const result = this.check(valid);
    if (result.issues) throw this.refusal(describeIssues(result.issues), result.issues);
    const [stripped] = lostFields(patch, result.value);
    if (stripped) throw this.refusal(`the schema does not keep ${quote(stripped.join('.'))}`);

    // Choices that this app finds invalid stay stored, unless they would undo the patch.
    const all = merge(choices, patch);
    const kept = jsonEqual(sift(all, this.check).valid, valid) ? all : valid;
    // What the patch has hidden, such as the password of another kind of proxy, must not come back.
    return without(kept, lostFields(now.value, result.value));
  }

  private isUpToDate(stored: StoredEntry | undefined): boolean {
    return !stored || (stored.typeId === this.versions.typeId && stored.pinned === true);
  }

  private follow(entry: StoredEntry | undefined): void {
    try {
      this.show(this.versions.choicesOf(entry));
    } catch (error) {
      this.view.core.config.log(`${messageOf(error)} The last good settings stay in use.`, error);
    }
  }

  private show(choices: Fields): void {
    const { value, problem } = sift(choices, this.check);
    if (problem && problem !== this.lastProblem) {
      this.view.core.config.log(`Settings ${quote(this.key)} use defaults for: ${problem}`);
    }
    this.lastProblem = problem;
    const next = reuse(this.value, value) as Fields;
    const isChanged = next !== this.value;
    this.value = deepFreeze(next);
    if (isChanged) this.listeners.emit(this.value);
  }

  private refusal(problem: string, cause?: unknown): CacheError {
    const message = `These settings are not valid, and were not saved: ${problem}`;
    return new CacheError('ENCODE_FAILED', message, { key: this.key, cause });
  }
}
