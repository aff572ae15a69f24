import type { CacheEntry, StoredEntry } from '../backends/backend.js';
import { CacheError, messageOf, quote } from '../base/errors.js';
import { type Fields, getOwn, jsonEqual } from '../base/json.js';
import { Listeners } from '../base/listeners.js';
import type { Scope } from '../cache/scope.js';
import { jsonCodec } from '../codecs/codec.js';
import { encodeValue } from '../codecs/convert.js';
import { describeIssues } from '../codecs/schema.js';
import { deepFreeze, merge, reuse } from './choices.js';
import { type Check, sift } from './validation.js';
import type { Versions } from './versions.js';

/** The cache entry that holds some settings, and their present value. */
export class SettingsEntry {
  value: Fields = {};
  readonly listeners: Listeners<Fields>;
  private readonly scope: Scope;
  private readonly key: string;
  private readonly fullKey: string;
  private readonly check: Check;
  private readonly versions: Versions;
  private lastProblem: string | undefined;

  constructor(scope: Scope, key: string, check: Check, versions: Versions) {
    this.scope = scope;
    this.key = key;
    this.fullKey = scope.fullKey(key);
    this.check = check;
    this.versions = versions;
    this.listeners = new Listeners(scope.store.config.log);
  }

  /** Loads the settings, commits their migrations, and follows their changes from then on. */
  async open(): Promise<void> {
    const { store } = this.scope;
    this.scope.checkOpen();
    const stop = store.watch(({ changes }) => {
      for (const { key, entry } of changes) if (key === this.fullKey) this.follow(entry);
    });
    let isShown = false;
    try {
      await store.modify(this.fullKey, (stored) => {
        const choices = this.versions.choicesOf(stored);
        this.show(choices);
        isShown = true;
        return !stored || this.isUpToDate(stored) ? undefined : this.entryFor(choices, stored);
      });
    } catch (error) {
      // A read-only window uses the migrated settings, and leaves saving them to a writer.
      if (isShown && (error as CacheError).code === 'ACCESS_DENIED') return;
      stop();
      throw error;
    }
  }

  /** Validates and commits the patch that `patchFor` answers for the latest stored settings. */
  save(patchFor: (value: Fields, choices: Fields) => Fields): Promise<void> {
    const { scope, key } = this;
    return scope.run('update', key, () =>
      scope.store.modify(this.fullKey, (stored) => {
        const choices = this.versions.choicesOf(stored);
        const { valid, value } = sift(choices, this.check);
        const patch = patchFor(value, choices);
        const result = this.check(merge(valid, patch));
        if (result.issues) throw this.refusal(describeIssues(result.issues), result.issues);
        const stripped = Object.keys(patch).find(
          (name) => patch[name] !== undefined && getOwn(result.value, name) === undefined,
        );
        if (stripped !== undefined) throw this.refusal(`the schema has no ${quote(stripped)}`);

        // Choices that this app finds invalid stay stored, unless they would undo the patch.
        const all = merge(choices, patch);
        const isHarmless = jsonEqual(sift(all, this.check).valid, merge(valid, patch));
        // Written even if nothing changes: the write is what finds another process's newer value.
        return this.entryFor(isHarmless ? all : merge(valid, patch), stored);
      }),
    );
  }

  private isUpToDate(stored: StoredEntry): boolean {
    return stored.typeId === this.versions.typeId && stored.pinned === true;
  }

  private entryFor(choices: Fields, stored: StoredEntry | undefined): CacheEntry {
    return {
      key: this.fullKey,
      typeId: this.versions.typeId,
      payload: encodeValue<unknown>(jsonCodec, choices, this.key).payload,
      createdAt: Math.floor(this.scope.store.config.clock()),
      expiresAt: null,
      tags: stored?.tags ?? [],
      pinned: true,
      extra: stored?.extra,
    };
  }

  private follow(entry: StoredEntry | undefined): void {
    try {
      this.show(this.versions.choicesOf(entry));
    } catch (error) {
      this.scope.store.config.log(`${messageOf(error)} The last good settings stay in use.`, error);
    }
  }

  private show(choices: Fields): void {
    const { value, problem } = sift(choices, this.check);
    if (problem && problem !== this.lastProblem) {
      this.scope.store.config.log(`Settings ${quote(this.key)} use defaults for: ${problem}`);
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
