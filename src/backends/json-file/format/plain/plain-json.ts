import { CacheError, messageOf, quote } from '../../../../base/errors.js';
import {
  type Fields,
  getOwn,
  isPlainObject,
  type JsonValue,
  setOwn,
} from '../../../../base/json.js';
import type { CacheEntry } from '../../../backend.js';
import { createRow, entryOf } from '../../../row.js';
import { looksEncrypted } from '../conf-encryption.js';
import { emptyContent, type FileContent, type Renderable } from '../content.js';
import { checkValue } from '../entry-record.js';
import { type FileFormat, RESERVED_NAMES } from '../file-format.js';
import { parseLenientJson } from '../lenient-json.js';
import { parseCacheFile } from '../parse.js';
import { editText } from './edit.js';
import { decodeLeniently, encodeLike } from './encoding.js';
import { isBlank } from './members.js';
import { mendTypos } from './typos.js';

const KEY = 'settings';
const SETTINGS_TYPE = /^settings:v(\d+)$/;
/** A line that starts as one of JSON does, or an object's first name. */
const TRACE_OF_JSON = /^\s*[{"/]|\{\s*"/m;

/**
 * A file that is just the stored settings, as ordinary JSON that people can edit. A write changes only
 * the text of what changed, so their comments and layout stay. It can hold no other entry.
 *
 * @example
 * openSettingsSync({ fileName: 'settings', format: plainJson, watch: true, defaults });
 */
export const plainJson: FileFormat = {
  name: 'plainJson',
  backup: 'current',
  canHaveJournal: false,
  parse,
  salvage,
  render,
  admit,
};

function parse(bytes: Uint8Array, path: string): FileContent {
  let root: unknown;
  const losses: string[] = [];
  let text = '';
  try {
    // This is what a crash leaves. A file that a person has emptied has at least a line break.
    if (bytes.length === 0) throw new Error('empty');
    const decoded = decodeLeniently(bytes);
    text = decoded.text;
    if (decoded.guessed) losses.push('some of it is not UTF-8, and was read as Windows-1252');
    root = rootOf(text);
    checkValue(root, 0, {});
    if (isPlainObject(root)) versionIn(root);
  } catch (cause) {
    refuseOtherFormats(bytes, text, path);
    throw new CacheError('FILE_CORRUPT', `${path} is damaged (${messageOf(cause)}).`, {
      path,
      cause,
    });
  }
  if (!isPlainObject(root)) {
    throw new CacheError('NOT_A_CACHE_FILE', `${path} must hold a JSON object.`, { path });
  }
  if (isCacheFile(root)) return convert(parseCacheFile(bytes, path), path);
  return { ...contentOf(root, new Uint8Array(bytes)), losses };
}

/** Another library's encrypted or YAML file has no typo to mend, and must not be reset. */
function refuseOtherFormats(bytes: Uint8Array, text: string, path: string): void {
  const isEncrypted = looksEncrypted(bytes);
  if (!isEncrypted && (!/[^\s\0]/.test(text) || TRACE_OF_JSON.test(text))) return;
  const message = isEncrypted
    ? `${path} is encrypted. Choose another path, and bring it over with importElectronStore.`
    : `${path} is not JSON. Choose another path, and bring it over with importFrom.`;
  throw new CacheError('NOT_A_CACHE_FILE', message, { path });
}

function rootOf(text: string): unknown {
  return isBlank(text) ? {} : parseLenientJson(text);
}

function versionIn({ $version: given = 0 }: Fields): number {
  if (/^\d{1,15}$/.test(String(given))) return Number(given);
  throw new Error('"$version" must be a whole number');
}

function contentOf(root: Fields, source: Uint8Array): FileContent {
  const payload = { ...root } as Record<string, JsonValue>;
  for (const name of RESERVED_NAMES) delete payload[name];
  const typeId = `settings:v${versionIn(root)}`;
  const row = createRow({
    key: KEY,
    typeId,
    payload,
    createdAt: 0,
    expiresAt: null,
    tags: [],
    pinned: true,
    extra: Array.isArray(root.$imported) ? { imported: root.$imported.map(String) } : undefined,
  });
  return { ...emptyContent(), rows: new Map([[KEY, row]]), source };
}

function isCacheFile({ schemaVersion, entries, tagIndex }: Fields): boolean {
  return typeof schemaVersion === 'number' && isPlainObject(entries) && isPlainObject(tagIndex);
}

/** A file of the default format that holds only settings takes this format at its next write. */
function convert(content: FileContent, path: string): FileContent {
  const other = [...content.rows.values()].find(
    ({ key, typeId }) => key !== KEY || !SETTINGS_TYPE.test(typeId),
  );
  if (!other && content.losses.length === 0) return { ...emptyContent(), rows: content.rows };
  throw mixedFileError(path, { path });
}

function mixedFileError(name: string, details?: { path: string }): CacheError {
  const message = `${name} is a cache file with more than settings in it. Give plainJson another fileName.`;
  return new CacheError('NOT_A_CACHE_FILE', message, details);
}

function salvage(bytes: Uint8Array, earlier: FileContent | undefined): FileContent | undefined {
  try {
    const mended = mendTypos(decodeLeniently(bytes).text);
    const root = mended && rootOf(mended.text);
    if (!mended || !isPlainObject(root) || isCacheFile(root)) return undefined;
    checkValue(root, 0, {});
    const earlierRoot = earlier && rootFor(earlier, {});
    restoreCommentedOut(root, earlierRoot, mended.commentedOut);
    return contentOf(root, encodeLike(bytes, mended.text));
  } catch {
    return undefined;
  }
}

/** Gives back their last good values to the settings whose lines had to be turned into comments. */
function restoreCommentedOut(values: unknown, earlier: unknown, commentedOut: string): void {
  if (!isPlainObject(values) || !isPlainObject(earlier)) return;
  for (const [name, value] of Object.entries(earlier)) {
    if (getOwn(values, name) !== undefined) restoreCommentedOut(values[name], value, commentedOut);
    else if (mentionsField(commentedOut, name)) setOwn(values, name, value);
  }
}

/** Whether broken lines have this name at their start or before a colon, and not within another. */
function mentionsField(lines: string, name: string): boolean {
  const text = name.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
  return new RegExp(`^\\W*${text}(?![\\w.-])|[^\\w.-]${text}\\W?\\s*:`, 'm').test(lines);
}

function render(content: Renderable): Uint8Array {
  const { source = new Uint8Array(0), rows } = content;
  // The journal of a file that is being converted can add entries after `convert` has looked.
  if ([...rows.keys()].some((key) => key !== KEY)) throw mixedFileError('The file');
  const { text } = decodeLeniently(source);
  const before = rootOf(text) as Fields;
  return encodeLike(source, editText(text, before, rootFor(content, before)));
}

/** What the file is to hold. `$version` outlasts a clear, so that later hand edits are not migrated again. */
function rootFor({ rows }: Renderable, before: Fields): Fields {
  const root: Fields = {};
  for (const name of RESERVED_NAMES) root[name] = before[name];
  const row = rows.get(KEY);
  if (!row) return { ...root, $imported: undefined };
  const version = Number(SETTINGS_TYPE.exec(row.typeId)?.[1]);
  if (version !== versionIn(before)) root.$version = version || undefined;
  const { payload, extra } = entryOf(row);
  return { ...root, $imported: extra?.imported, ...(payload as Fields) };
}

function admit(entry: CacheEntry): CacheEntry {
  const { key, typeId, payload } = entry;
  if (key !== KEY || !SETTINGS_TYPE.test(typeId) || !isPlainObject(payload)) {
    const message = `A plainJson file holds only settings, with no key, namespace or encryption, and so cannot take ${quote(key)} of type ${quote(typeId)}. Use a second file for that.`;
    throw new CacheError('INVALID_OPTION', message, { key });
  }
  const reserved = RESERVED_NAMES.find((name) => getOwn(payload, name) !== undefined);
  if (reserved) {
    throw new CacheError(
      'ENCODE_FAILED',
      `In a plainJson file no setting can be named ${reserved}.`,
      { key },
    );
  }
  return { ...entry, createdAt: 0, expiresAt: null, tags: [], staleUntil: undefined, pinned: true };
}
