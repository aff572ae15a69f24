import path from 'node:path';
import type { CacheEntry } from '../../backends/backend.js';
import { parseLenientJson } from '../../backends/json-file/format/lenient-json.js';
import { decodeText } from '../../backends/json-file/format/text.js';
import { readFile } from '../../backends/json-file/storage/disk.js';
import { CacheError, checkOption, checkTypes, messageOf } from '../../base/errors.js';
import { type Fields, getOwn, isPlainObject, type JsonValue } from '../../base/json.js';
import type { Logger } from '../../base/logger.js';
import { isJson } from '../../base/measure.js';
import { decodeUtf8 } from '../../base/utf8.js';
import { lostFields, merge } from '../../settings/choices.js';
import { settingsEntries } from '../../settings/settings.js';
import type { Settings } from '../../settings/types.js';
import { type Check, sift } from '../../settings/validation.js';
import { nodeFileSystem } from './file-system.js';

/** Options of {@link importElectronStore}. */
export interface ImportOptions {
  /** The file that electron-store or conf wrote. */
  path: string;
  /** Renames or leaves out fields. Its answer counts as version 0, so your migrations follow. */
  convert?: ((old: Record<string, unknown>) => object) | undefined;
}

/** What {@link importElectronStore} did. */
export interface ImportResult {
  /** Only `'imported'` changed anything. */
  status: 'imported' | 'already-imported' | 'not-found';
  /** The fields left out as invalid or unknown to the schema, such as `'window.width'`. */
  skipped: string[];
}

/**
 * Brings the file of electron-store or conf into settings, once, and leaves the file as it is. What
 * the user has chosen since stays, and an invalid field spares the rest. Call it at every start.
 *
 * @example
 * const { skipped } = await importElectronStore(settings, { path: oldConfigPath });
 */
export async function importElectronStore<T>(
  settings: Settings<T>,
  options: ImportOptions,
): Promise<ImportResult> {
  const entry = settingsEntries.get(settings);
  checkOption(entry, 'The first argument', 'what openSettings answered');
  checkOption(typeof options?.path === 'string' && options.path, 'path', 'the path of a file');
  checkTypes(options, 'function', 'convert');
  const { view, fullKey, check, versions } = entry;
  const { core } = view;
  const file = path.resolve(options.path);
  // Not the whole path, which changes when a profile or a portable app is moved.
  const name = `${path.basename(path.dirname(file))}/${path.basename(file)}`;

  view.checkOpen();
  let result: ImportResult = { status: 'already-imported', skipped: [] };
  if (importsOf((await core.read([fullKey]))[0]).includes(name)) return result;
  const found = await readFile(nodeFileSystem, file);
  if (!found) return { status: 'not-found', skipped: [] };
  const all = convert(parse(found.bytes, file, core.config.log), options);
  const storable = keep(all, (field) => isJson({ field: all[field] }));
  const old = versions.choicesOf({ ...entry.entryFor(storable, undefined), typeId: 'settings:v0' });

  await core.modify(fullKey, (stored) => {
    const imports = importsOf(stored);
    result = { status: 'already-imported', skipped: [] };
    if (imports.includes(name)) return undefined;
    const choices = versions.choicesOf(stored);
    const taken = validPart(old, sift(choices, check).valid, check);
    const skipped = [...lostFields(all, storable), ...lostFields(old, taken)];
    result = { status: 'imported', skipped: skipped.map((names) => names.join('.')) };
    // The record lies in the settings' own entry: one write holds both, and `reset` keeps it.
    return {
      ...entry.entryFor(merge(taken, choices), stored),
      extra: { ...stored?.extra, imported: [...imports, name] },
    };
  });
  // The app may delete the old file next, so `writeDelay` must not hold this back.
  await core.flush();
  return result;
}

function parse(bytes: Uint8Array, file: string, log: Logger): Fields {
  try {
    const { text, guessed } = decodeText(bytes);
    const root = parseLenientJson(text);
    if (!isPlainObject(root)) throw new Error('it holds no JSON object');
    if (guessed) log(`${file} is not UTF-8, and was read as Windows-1252.`);
    return keep(root, (name) => name !== '__internal__');
  } catch (cause) {
    if (isEncrypted(bytes)) {
      const message = `${file} is encrypted, and was not imported. Open it with electron-store or conf and its encryptionKey, and pass the values to settings.set().`;
      throw new CacheError('DECRYPT_FAILED', message, { path: file });
    }
    const message = `${file} was not imported (${messageOf(cause)}). Repair or remove it.`;
    throw new CacheError('FILE_CORRUPT', message, { path: file, cause });
  }
}

/** conf writes 16 random bytes, a colon and the ciphertext. */
function isEncrypted(bytes: Uint8Array): boolean {
  const start = bytes.subarray(0, 16);
  const isUtf16 = start.filter((byte) => byte === 0).length >= 5;
  const isText = /^[\s\P{C}]+$/u.test(decodeUtf8(start) ?? '');
  return bytes[16] === 0x3a && bytes.length > 17 && !isUtf16 && !isText;
}

function convert(old: Fields, options: ImportOptions): Fields {
  try {
    const converted = options.convert ? options.convert(old) : old;
    if (!isPlainObject(converted)) throw new Error('it must return the settings as an object');
    return converted;
  } catch (cause) {
    const message = `convert failed, and nothing was imported: ${messageOf(cause)}`;
    throw new CacheError('MIGRATION_FAILED', message, { cause });
  }
}

/** What of `old` is valid beneath the user's choices, and known to the schema. */
function validPart(old: Fields, choices: Fields, check: Check): Fields {
  const { valid, value } = sift(old, (some) => check(merge(some, choices)));
  return keep(valid, (name) => getOwn(value, name) !== undefined);
}

function keep(fields: Fields, isWanted: (name: string) => boolean): Fields {
  return Object.fromEntries(Object.entries(fields).filter(([name]) => isWanted(name)));
}

function importsOf(entry: CacheEntry | undefined): readonly JsonValue[] {
  const imported = entry?.extra?.imported;
  return Array.isArray(imported) ? imported : [];
}
