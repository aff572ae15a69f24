import path from 'node:path';
import { adviceFor } from '../../../base/advice.js';
import { CacheError, checkOption, checkTypes, messageOf } from '../../../base/errors.js';
import { type Fields, isPlainObject, jsonEqual } from '../../../base/json.js';
import { warnOfUnknownOptions } from '../../../base/options.js';
import { runAsync } from '../../../base/steps.js';
import { sha256 } from '../../../cache/keys/sha256.js';
import { expectImport } from '../../../settings/early-changes.js';
import type { SettingsEntry } from '../../../settings/entry.js';
import { entryOf } from '../../../settings/entry-key.js';
import { type ImportSource, startImport } from '../../../settings/import-once.js';
import { partAt } from '../../../settings/trees.js';
import type { ImportResult, Settings } from '../../../settings/types.js';
import { nodeFileSystem } from '../file-system.js';
import { type EncryptionKey, parseStoreFile } from './file.js';

/**
 * Options of {@link importElectronStore}.
 *
 * - In Electron the default `path` is always `config.json`. If you set `fileName`, choose a new
 *   name and give `path` too. Otherwise the first such opener logs a warning, and a second is
 *   refused.
 * - A missing file is looked for at each start. An imported one is known by its place and its
 *   content, so the record holds when the app is renamed or its data is moved.
 * - UTF-16, a BOM, comments and trailing commas are read. So is Windows-1252, which is logged.
 * - A file that is empty or not JSON is `FILE_CORRUPT`, an unreadable one `READ_FAILED`, and a
 *   missing or wrong key `DECRYPT_FAILED`. The next start tries again. As an opener's option, the
 *   app starts all the same and `settings.imported` rejects, or is `'not-saved'` on a full disk.
 *   The function rejects, on a full disk with `WRITE_FAILED`.
 */
export interface ImportOptions {
  /** The file that electron-store or conf wrote. */
  path: string;
  /**
   * The `encryptionKey` that it was written with, if any.
   *
   * All three of conf's AES modes are read. The values are then stored in plain text, unless the
   * cache is encrypted.
   */
  encryptionKey?: string | ArrayBufferView | undefined;
  /**
   * Renames or leaves out fields. `version` is that of the old store's last migration, if it had
   * any. The result counts as version 0, so your `migrations` follow.
   *
   * An object that it creates takes missing fields from your defaults, and one that it passes
   * through does not. conf's `__internal__` is left out. electron-store writes its defaults into
   * the file, so leave one out if a later default should reach these users.
   */
  convert?: ((old: Record<string, unknown>, version: string | undefined) => object) | undefined;
}

const IMPORT_OPTIONS = ['path', 'encryptionKey', 'convert'];

/**
 * Brings the file of electron-store or conf into settings, once, and leaves the file as it is. What
 * the user has set since stays, and an invalid part spares the rest. Call it at every start.
 *
 * @example
 * const { skipped } = await importElectronStore(settings, { path: oldConfigPath });
 */
export async function importElectronStore<T, Input = T>(
  settings: Settings<T, Input>,
  options: ImportOptions,
): Promise<ImportResult> {
  const entry = entryOf(settings);
  const source = storeSource(entry, options);
  entry.checkOpen();
  const stopExpecting = expectImport(entry);
  try {
    const [stored] = await entry.view.core.read([entry.fullKey]);
    const { result } = await runAsync(startImport(entry, stored, source, isReadOnlyOrLocked));
    return result;
  } finally {
    stopExpecting();
  }
}

function checkImportOptions(options: ImportOptions, { view }: SettingsEntry): void {
  checkOption(typeof options?.path === 'string' && options.path, 'path', 'the path of a file');
  checkTypes(options, 'function', 'convert');
  const key: EncryptionKey = options.encryptionKey ?? '';
  checkOption(
    typeof key === 'string' || ArrayBuffer.isView(key),
    'encryptionKey',
    'a string or bytes',
  );
  warnOfUnknownOptions(options, IMPORT_OPTIONS, view.core.config.logger);
}

/** The old file as a source of settings. Throws `INVALID_OPTION` for options that cannot be used. */
export function storeSource(entry: SettingsEntry, options: ImportOptions): ImportSource {
  checkImportOptions(options, entry);
  const { core } = entry.view;
  const file = path.resolve(options.path);
  // Wherever the file has moved, it is known by its folder, by its place beside the cache file, or
  // by its content.
  const ids = [`${path.basename(path.dirname(file))}/${path.basename(file)}`];
  if (core.file?.path) {
    ids.push(`./${path.relative(path.dirname(core.file.path), file).replaceAll(path.sep, '/')}`);
  }
  return {
    name: file,
    ids,
    read(isKnown) {
      const bytes = readOldFile(file);
      if (!bytes) return undefined;
      const id = `${path.basename(file)}#${sha256(Buffer.from(bytes).toString('latin1')).slice(0, 16)}`;
      if (isKnown(id)) return { values: undefined, ids: [id] };
      const old = parseStoreFile(bytes, file, options.encryptionKey, core.config.log);
      // An object that `convert` has put together may hold only some of its fields.
      const isWhole = (value: unknown): boolean =>
        Object.values(old).some((part) => jsonEqual(part, value));
      return { values: convert(old, options), ids: [id], isWhole };
    },
  };
}

function isReadOnlyOrLocked({ code, cause }: CacheError): boolean {
  const isReadOnly = ['EROFS', 'EACCES', 'EPERM'].includes(Object(cause).code);
  return isReadOnly || code === 'LOCK_TIMEOUT' || code === 'ACCESS_DENIED';
}

function readOldFile(file: string): Uint8Array | undefined {
  try {
    return nodeFileSystem.readSync?.(file)?.bytes;
  } catch (cause) {
    if (cause instanceof CacheError) throw cause;
    const message = `Could not read ${file} (${messageOf(cause)}). ${adviceFor(cause)}`;
    throw new CacheError('READ_FAILED', message, { path: file, cause });
  }
}

function convert({ __internal__: internal, ...old }: Fields, options: ImportOptions): Fields {
  const version = partAt(internal, ['migrations', 'version']);
  try {
    const converted = options.convert
      ? options.convert(old, typeof version === 'string' ? version : undefined)
      : old;
    if (!isPlainObject(converted)) throw new Error('it must return the settings as an object');
    return converted;
  } catch (cause) {
    const message = `convert failed, and nothing was imported: ${messageOf(cause)}`;
    throw new CacheError('MIGRATION_FAILED', message, { cause });
  }
}
