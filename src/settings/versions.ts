import type { CacheEntry } from '../backends/backend.js';
import { CacheError, checkOption, messageOf, quote } from '../base/errors.js';
import { cloneJson, type Fields, isPlainObject } from '../base/json.js';
import { jsonCodec } from '../codecs/codec.js';
import { canDecode, decodeValue, typeMismatch } from '../codecs/convert.js';

/**
 * Under each number n, the function that turns the choices stored by version n - 1 into those of
 * version n. It gets only what the user chose, so any field may be missing.
 */
export type SettingsMigrations = {
  /** The migration to this version. Its parameter may be annotated with the old choices' type. */
  readonly [version: number]: { migrate(choices: Record<string, unknown>): object }['migrate'];
};

/** How one app's settings are versioned in their entry. */
export class Versions {
  /** The entry's `typeId` holds the version, which leaves the payload as plain choices. */
  readonly typeId: string;
  private readonly key: string;
  private readonly version: number;
  private readonly migrations: SettingsMigrations;
  private readonly steps: number[];

  constructor(key: string, version: number | undefined, migrations: SettingsMigrations = {}) {
    this.key = key;
    this.migrations = migrations;
    this.steps = Object.keys(migrations)
      .map(Number)
      .sort((a, b) => a - b);
    this.version = version ?? Math.max(0, ...this.steps);
    this.typeId = `settings:v${this.version}`;
    const isStep = (step: number): boolean =>
      step >= 1 && step <= this.version && typeof migrations[step] === 'function';
    checkOption(this.steps.every(isStep), 'migrations', 'functions numbered from 1 up to version');
    checkOption(
      Number.isSafeInteger(this.version) && this.version >= 0,
      'version',
      'a whole number',
    );
  }

  /** An entry's choices, migrated to this version. Throws for a newer version or another type. */
  choicesOf(entry: CacheEntry | undefined): Fields {
    if (!entry) return {};
    const { key } = this;
    const stored = /^settings:v(\d+)$/.exec(entry.typeId)?.[1];
    const from = Number(stored ?? 0);
    if (from > this.version) {
      const message = `Settings ${quote(key)} are of version ${from}, and this app knows ${this.version}. Update the app.`;
      throw new CacheError('UNSUPPORTED_VERSION', message, { key });
    }
    // An object that the app stored with `put` before it used settings counts as version 0.
    const isPlain = stored === undefined && canDecode(jsonCodec, entry.typeId);
    const choices = isPlain ? decodeValue(jsonCodec, entry, key) : cloneJson(entry.payload);
    if (stored === undefined && !(isPlain && isPlainObject(choices))) {
      throw typeMismatch(key, entry.typeId, this.typeId);
    }
    if (!isPlainObject(choices)) return {};
    return this.steps
      .filter((step) => step > from)
      .reduce<Fields>((old, step) => this.migrate(old, step), choices);
  }

  private migrate(choices: Fields, step: number): Fields {
    try {
      const migrated = this.migrations[step]?.(choices);
      if (!isPlainObject(migrated)) throw new Error('it must return the new choices as an object');
      return migrated;
    } catch (cause) {
      const message = `Settings migration ${step} failed, and nothing was changed: ${messageOf(cause)}`;
      throw new CacheError('MIGRATION_FAILED', message, { key: this.key, cause });
    }
  }
}
