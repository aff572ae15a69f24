import { CacheError, messageOf, quote } from '../../../../base/errors.js';
import { type Fields, getOwn, isPlainObject, type JsonValue } from '../../../../base/json.js';
import type { CacheEntry } from '../../../backend.js';
import { createRow, entryOf } from '../../../row.js';
import { settingsType, settingsVersion } from '../../../settings-type.js';
import { unreadIn, withUnread } from '../../../unread.js';
import { looksEncrypted } from '../conf-encryption.js';
import { emptyContent, type FileContent, type Renderable } from '../content.js';
import { type FileFormat, RESERVED_NAMES, type Review } from '../file-format.js';
import { parseCacheFile } from '../parse.js';
import type { DecodedText } from '../text.js';
import { type Document, flawsIn, pathsOf, problemsOf } from './document.js';
import { decodeLeniently, encodeLike } from './encoding.js';
import { readDocument } from './reader.js';
import { rewrite, valuesOf, withLastGood } from './rewrite.js';

const KEY = 'settings';
/** A line that starts as one of JSON does, or an object's first name. */
const TRACE_OF_JSON = /^\s*[{"/]|\{\s*"/m;
const NOT_UTF8 = 'The settings file is not in UTF-8, so some letters may be read wrongly.';

/**
 * A file that is just the stored settings, as ordinary JSON that people can edit. A write changes only
 * the text of what changed, so their comments and layout stay. It can hold no other entry.
 *
 * - Other entries, `key`, `namespace`, `journal` and encryption are `INVALID_OPTION`.
 * - A cache file that holds only settings is converted at its next write. One with other entries,
 *   or an encrypted or YAML file, is `NOT_A_CACHE_FILE`.
 * - electron-store, conf and Tauri's plugin-store can still read their file afterwards, unless it
 *   has a comment or their schema refuses `$version` or `$replace`. Its objects merge with your
 *   defaults, so a default that the user had deleted shows again. An import keeps it deleted.
 * - The backup is the last file that the app has seen, with the last good value in place of each
 *   typo. A reset leaves a typo's text in neither.
 * - If a quote without a partner would swallow new text on its line, that write is `ENCODE_FAILED`.
 *
 * @example
 * openSettingsSync({ fileName: 'settings', format: plainJson, watch: true, defaults });
 */
export const plainJson: FileFormat = {
  name: 'plainJson',
  backup: 'current',
  canHaveJournal: false,
  parse,
  render,
  review,
  admit,
};

function parse(bytes: Uint8Array, path: string): FileContent {
  const { text, guessed, document } = read(bytes, path);
  if (document.root && !isPlainObject(document.root.data)) {
    throw new CacheError('NOT_A_CACHE_FILE', `${path} must hold a JSON object.`, { path });
  }
  const root = valuesOf(document);
  if (isCacheFile(root)) return convert(parseCacheFile(bytes, path), path);
  const flaws = flawsIn(document);
  const unread = flaws.flatMap(pathsOf);
  const content: FileContent = {
    ...emptyContent(),
    rows: rowsOf(root, unread),
    source: new Uint8Array(bytes),
    problems: problemsOf(flaws, text),
  };
  if (guessed) {
    content.losses.push('some of it is not UTF-8, and was read as Windows-1252');
    content.problems?.push({ message: NOT_UTF8 });
  }
  if (unread.length > 0) {
    content.fillFrom = (earlier) => rowsOf(completed(root, unread, earlier), unread);
  }
  return content;
}

function read(bytes: Uint8Array, path: string): DecodedText & { document: Document } {
  let text = '';
  try {
    // This is what a crash leaves. A file that a person has emptied has at least a line break.
    if (bytes.length === 0) throw new Error('empty');
    const decoded = decodeLeniently(bytes);
    text = decoded.text;
    const document = readDocument(text);
    checkVersion(document);
    return { ...decoded, document };
  } catch (cause) {
    refuseOtherFormats(bytes, text, path);
    throw new CacheError('FILE_CORRUPT', `${path} is damaged (${messageOf(cause)}).`, {
      path,
      cause,
    });
  }
}

/** Without its version, it is not known what any value in the file means. */
function checkVersion(document: Document): void {
  const root = valuesOf(document);
  const hasTypo = document.root?.container?.members.some(({ standsFor }) =>
    standsFor?.includes('$version'),
  );
  versionIn(hasTypo ? { $version: null, ...root } : root);
}

/** Another library's encrypted or YAML file is not damaged, and must not be reset. */
function refuseOtherFormats(bytes: Uint8Array, text: string, path: string): void {
  const isEncrypted = looksEncrypted(bytes);
  if (!isEncrypted && (!/[^\s\0]/.test(text) || TRACE_OF_JSON.test(text))) return;
  const message = isEncrypted
    ? `${path} is encrypted. Choose another path, and bring it over with importElectronStore.`
    : `${path} is not JSON. Choose another path, and bring it over with importFrom.`;
  throw new CacheError('NOT_A_CACHE_FILE', message, { path });
}

function versionIn({ $version: given = 0 }: Fields): number {
  if (/^\d{1,15}$/.test(String(given))) return Number(given);
  throw new Error('"$version" must be a whole number');
}

function rowsOf(root: Fields, unread: string[][]): FileContent['rows'] {
  const imported = Array.isArray(root.$imported) ? root.$imported.map(String) : undefined;
  const payload = { ...root } as Record<string, JsonValue>;
  for (const name of RESERVED_NAMES) delete payload[name];
  const typeId = settingsType(versionIn(root));
  const row = createRow({
    key: KEY,
    typeId,
    payload,
    createdAt: 0,
    expiresAt: null,
    tags: [],
    pinned: true,
    extra: withUnread(imported && { imported }, unread),
  });
  return new Map([[KEY, row]]);
}

/** `root` with the last good value for each unread path. One of another version is of no use. */
function completed(root: Fields, unread: string[][], earlier: Renderable['rows']): Fields {
  const row = earlier.get(KEY);
  if (row?.typeId !== settingsType(versionIn(root))) return root;
  return withLastGood(root, unread, entryOf(row).payload);
}

function isCacheFile({ schemaVersion, entries, tagIndex }: Fields): boolean {
  return typeof schemaVersion === 'number' && isPlainObject(entries) && isPlainObject(tagIndex);
}

/** A file of the default format that holds only settings takes this format at its next write. */
function convert(content: FileContent, path: string): FileContent {
  const other = [...content.rows.values()].find(
    ({ key, typeId }) => key !== KEY || settingsVersion(typeId) === undefined,
  );
  if (!other && content.losses.length === 0) return { ...emptyContent(), rows: content.rows };
  throw mixedFileError(path, { path });
}

function mixedFileError(name: string, details?: { path: string }): CacheError {
  const message = `${name} is a cache file with more than settings in it. Give plainJson another fileName.`;
  return new CacheError('NOT_A_CACHE_FILE', message, details);
}

function render(content: Renderable): Uint8Array {
  const { source = new Uint8Array(0), rows } = content;
  // The journal of a file that is being converted can add entries after `convert` has looked.
  if ([...rows.keys()].some((key) => key !== KEY)) throw mixedFileError('The file');
  const document = readDocument(decodeLeniently(source).text);
  const after = rootFor(content, valuesOf(document));
  return encodeLike(source, rewrite(document, after, unreadIn(rows.get(KEY)?.extra)));
}

/** The backup has the last good value in place of each typo, which is how that outlasts a restart. */
function review(bytes: Uint8Array, earlier: Renderable['rows']): Review {
  const { text } = decodeLeniently(bytes);
  const document = readDocument(text);
  const flaws = flawsIn(document);
  if (flaws.length === 0) return { backup: bytes, problems: [] };
  const values = completed(valuesOf(document), flaws.flatMap(pathsOf), earlier);
  const backup = encodeLike(bytes, rewrite(document, values, []));
  return { backup, problems: problemsOf(flaws, text) };
}

/** What the file is to hold. `$version` outlasts a clear, so that later hand edits are not migrated again. */
function rootFor({ rows }: Renderable, before: Fields): Fields {
  const root: Fields = {};
  for (const name of RESERVED_NAMES) root[name] = before[name];
  const row = rows.get(KEY);
  if (!row) return { ...root, $imported: undefined };
  const version = settingsVersion(row.typeId);
  if (version !== versionIn(before)) root.$version = version || undefined;
  const { payload, extra } = entryOf(row);
  return { ...root, $imported: extra?.imported, ...(payload as Fields) };
}

function admit(entry: CacheEntry): CacheEntry {
  const { key, typeId, payload } = entry;
  if (key !== KEY || settingsVersion(typeId) === undefined || !isPlainObject(payload)) {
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
