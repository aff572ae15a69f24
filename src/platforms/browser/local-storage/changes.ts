// A page that is being left cannot wait for its turn. If it replaced the file, it could undo another
// tab's commit or be undone by one, so it stores only what it changed.

import { HEADER } from '../../../backends/json-file/format/content.js';
import { cacheFormat } from '../../../backends/json-file/format/file-format.js';
import { parseLenientJson } from '../../../backends/json-file/format/lenient-json.js';
import {
  type Document,
  flawsIn,
  pathsOf,
} from '../../../backends/json-file/format/plain/document.js';
import { readDocument } from '../../../backends/json-file/format/plain/reader.js';
import { fieldAt, rewrite, valuesOf } from '../../../backends/json-file/format/plain/rewrite.js';
import { applyFieldChange, type FieldChange, fieldChanges } from '../../../base/field-changes.js';
import { cloneJson, type Fields, isPlainObject, jsonEqual } from '../../../base/json.js';
import { decodeUtf8, encodeUtf8 } from '../../../base/utf8.js';

/** What turns one file into another, as text. Throws if the structure of either is lost. */
export function changesBetween(before = '{}', after: string): string {
  const [old, next] = [contentOf(before), contentOf(after)];
  // A setting whose typo has gone was set or reset, even if it has no other value for that.
  const settled = old.unread
    .filter((names) => !next.unread.some((path) => jsonEqual(path, names)))
    .map((names) => ({ names, value: fieldAt(next.root, names) }));
  return JSON.stringify([...fieldChanges(old.root, next.root, isOneValue), ...settled]);
}

function contentOf(file: string): { root: unknown; unread: string[][] } {
  if (file.startsWith(HEADER)) return { root: parseLenientJson(file), unread: [] };
  const document = readDocument(file);
  return { root: valuesOf(document), unread: unreadIn(document) };
}

function unreadIn(document: Document): string[][] {
  return flawsIn(document).flatMap(pathsOf);
}

/** A file with each list of changes made, in order. Throws if its structure is lost. */
export function withChanges(file = '{}\n', lists: string[]): string {
  const document = file.startsWith(HEADER) ? undefined : readDocument(file);
  const root = (document ? cloneJson(valuesOf(document)) : parseLenientJson(file)) as Fields;
  const changes: FieldChange[] = lists.flatMap((list) => JSON.parse(list));
  // An entry that another tab has removed meanwhile does not come back in part.
  for (const change of changes) applyFieldChange(root, change, isEntry);
  if (!document) return asCacheFile(root) ?? `${JSON.stringify(root, null, 2)}\n`;
  const isSet = (path: string[]): boolean =>
    changes.some(({ names, ifEmpty }) => !ifEmpty && startAlike(names, path));
  const unread = unreadIn(document).filter((path) => !isSet(path));
  return asCacheFile(root) ?? rewrite(document, root, unread);
}

function startAlike(a: string[], b: string[]): boolean {
  return a.slice(0, b.length).every((name, depth) => name === b[depth]);
}

/** The text in the layout of a cache file, if `root` is one and has no damage. */
function asCacheFile(root: Fields): string | undefined {
  const text = JSON.stringify(root);
  if (!text.startsWith(HEADER)) return undefined;
  const content = cacheFormat.parse(encodeUtf8(text), '');
  if (!content || content.losses.length > 0) return undefined;
  return decodeUtf8(cacheFormat.render(content));
}

/** Two tabs may change different settings. Any other entry is one value, and is never mixed. */
function isOneValue(names: string[], after: unknown): boolean {
  if (!isEntry(names)) return false;
  return !(isPlainObject(after) && after.pinned);
}

function isEntry(names: string[]): boolean {
  return names.length === 2 && names[0] === 'entries';
}
