import type { CacheEntry } from '../../backends/backend.js';
import { recordOf } from '../../backends/entry.js';
import { parseEntry } from '../../backends/json-file/format/entry-record.js';
import { CacheError, messageOf, quote } from '../../base/errors.js';
import { stringifyJson } from '../../base/json.js';
import { ignore, type Logger } from '../../base/logger.js';
import { allOrFirstFailure } from '../../base/promises.js';
import { sha256 } from '../../cache/keys/sha256.js';
import type { Connection } from './connection.js';

/** An entry in a store. Its revision is its text, and so is the same in every process. */
export interface StoredRow extends CacheEntry {
  readonly revision: string;
}

/** One key's text before and after a write, `undefined` standing for no entry. */
export interface TextChange {
  key: string;
  before: string | undefined;
  after: string | undefined;
}

const FORMAT = 1;
/** How every entry's text starts, which tells it from whatever else the store holds. */
const MARK = '{"typedCacheJson":';
/** Where the keys are listed in a store that cannot be scanned. */
const KEY_LIST = 'typed-cache-keys';
/** Keys that no store changes. Stores fold case, cut long keys, and strip or split on punctuation. */
const PLAIN_KEY = /^(?=.{1,100}$)[a-z\d_]+(?:[-.:][a-z\d_]+)*$/;

/** Entries in a Keyv store, each as JSON text under a key of its own. */
export class Records {
  private readonly connection: Connection;
  private readonly log: Logger;

  constructor(connection: Connection, log: Logger) {
    this.connection = connection;
    this.log = log;
  }

  /** An entry as it is stored. Being one string, no part of it is reinterpreted by Keyv. */
  textOf(entry: CacheEntry): string {
    const { namespace } = this.connection;
    return stringifyJson({ typedCacheJson: FORMAT, namespace, entry: recordOf(entry) });
  }

  /** The entries under these keys, or else all, that are `wanted`. */
  async load(
    keys: readonly string[] | undefined,
    wanted: (row: StoredRow) => boolean = () => true,
  ): Promise<Map<string, StoredRow>> {
    const { connection } = this;
    const rows = new Map<string, StoredRow>();
    const take = (text: unknown, key?: string): void => {
      const row = this.parse(text, key);
      if (row && wanted(row)) rows.set(row.key, row);
    };
    if (!keys && connection.canScan) {
      await connection.scan((text) => isMarked(text) && take(text));
    } else {
      await forAll(new Set(keys ?? (await this.listedKeys())), async (key) => {
        const text = await connection.get(storeKey(key));
        if (text !== undefined) take(text, key);
      });
    }
    return rows;
  }

  /** Stores the changes. If one of several fails, the others are taken back where that works. */
  async save(changes: readonly TextChange[]): Promise<void> {
    const added = changes.filter(({ before, after }) => after && !before).map(({ key }) => key);
    const gone = changes.filter(({ after }) => !after).map(({ key }) => key);
    // The list grows first and shrinks last, so that no crash leaves an entry that `clear` misses.
    await this.editKeyList(added, []);
    try {
      await forAll(changes, ({ key, after }) => this.store(key, after));
    } catch (error) {
      if (changes.length > 1) await forAll(changes, (change) => this.undo(change)).catch(ignore);
      throw error;
    }
    // The entries are gone, and a listed key without an entry does no harm.
    await this.editKeyList([], gone).catch(ignore);
  }

  private store(key: string, text: string | undefined): Promise<void> {
    const { connection } = this;
    return text ? connection.set(storeKey(key), text) : connection.delete(storeKey(key));
  }

  private async undo({ key, before, after }: TextChange): Promise<void> {
    // Anything else there is the old entry still, or another process's newer one.
    if ((await this.connection.get(storeKey(key))) === after) await this.store(key, before);
  }

  private parse(text: unknown, key: string | undefined): StoredRow | undefined {
    try {
      if (!isMarked(text)) throw new Error('not an entry');
      const { typedCacheJson: format, namespace, entry } = JSON.parse(text);
      if (key === undefined && namespace !== this.connection.namespace) return undefined;
      if (format > FORMAT) {
        const message =
          'The Keyv store holds an entry of a newer format. Update the app to use it.';
        throw new CacheError('UNSUPPORTED_VERSION', message, { key });
      }
      return { ...parseEntry(key ?? entry.key, entry), revision: text };
    } catch (error) {
      if (error instanceof CacheError) throw error;
      const which = key === undefined ? 'An entry' : `Entry ${quote(key)}`;
      this.log(`${which} in the Keyv store was left out (${messageOf(error)}).`, error);
      return undefined;
    }
  }

  private async listedKeys(): Promise<string[]> {
    const keys: unknown = JSON.parse(String((await this.connection.get(KEY_LIST)) ?? '[]'));
    if (Array.isArray(keys) && keys.every((key) => typeof key === 'string')) return keys;
    throw new Error(`${KEY_LIST} is not a list of keys`);
  }

  private async editKeyList(added: string[], gone: string[]): Promise<void> {
    if (this.connection.canScan || added.length + gone.length === 0) return;
    const listed = await this.listedKeys();
    const keys = new Set([...listed, ...added]);
    for (const key of gone) keys.delete(key);
    if (keys.size !== listed.length) await this.connection.set(KEY_LIST, JSON.stringify([...keys]));
  }
}

function storeKey(key: string): string {
  // As JSON, lone surrogates stay distinct.
  return `typed-cache:${PLAIN_KEY.test(key) ? key : `#${sha256(JSON.stringify(key))}`}`;
}

function isMarked(text: unknown): text is string {
  return typeof text === 'string' && text.startsWith(MARK);
}

/** Runs a step for all items at once. It fails only when all have ended, so none lands later. */
async function forAll<T>(items: Iterable<T>, step: (item: T) => Promise<void>): Promise<void> {
  await allOrFirstFailure([...items].map(step));
}
