// A page that is being left cannot wait for its turn. If it replaced the file, it could undo another
// tab's commit or be undone by one, so it stores only what it changed.

import { HEADER } from '../../../backends/json-file/format/content.js';
import { cacheFormat } from '../../../backends/json-file/format/file-format.js';
import { parseLenientJson } from '../../../backends/json-file/format/lenient-json.js';
import { flawsIn, pathsOf } from '../../../backends/json-file/format/plain/document.js';
import { readDocument } from '../../../backends/json-file/format/plain/reader.js';
import { rewrite, valuesOf } from '../../../backends/json-file/format/plain/rewrite.js';
import { applyFieldChange, type FieldChange, fieldChanges } from '../../../base/field-changes.js';
import { cloneJson, type Fields, isPlainObject } from '../../../base/json.js';
import { decodeUtf8, encodeUtf8 } from '../../../base/utf8.js';

/** What turns one file into another, as text. Throws unless both are JSON without typos. */
export function changesBetween(before = '{}', after: string): string {
  // A list of values cannot say which typos are to go.
  if (!before.startsWith(HEADER) && flawsIn(readDocument(before)).length > 0)
    throw new Error('typos');
  const old = parseLenientJson(before);
  return JSON.stringify([...fieldChanges(old, parseLenientJson(after), isOneValue)]);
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
  const unread = flawsIn(document)
    .flatMap(pathsOf)
    .filter((path) => !isSet(path));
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
