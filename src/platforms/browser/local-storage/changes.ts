// A page that is being left cannot wait for its turn. If it replaced the file, it could undo another
// tab's commit or be undone by one, so it stores only what it changed.

import { HEADER } from '../../../backends/json-file/format/content.js';
import { cacheFormat } from '../../../backends/json-file/format/file-format.js';
import { parseLenientJson } from '../../../backends/json-file/format/lenient-json.js';
import { applyFieldChange, fieldChanges } from '../../../base/field-changes.js';
import { type Fields, isPlainObject } from '../../../base/json.js';
import { decodeUtf8, encodeUtf8 } from '../../../base/utf8.js';

/** What turns one file into another, as text. Throws unless both are JSON. */
export function changesBetween(before: string | undefined, after: string): string {
  const old = parseLenientJson(before ?? '{}');
  return JSON.stringify([...fieldChanges(old, parseLenientJson(after), isOneValue)]);
}

/** A file with each list of changes made, in order. Throws unless all are JSON. */
export function withChanges(file: string | undefined, lists: string[]): string {
  const root = parseLenientJson(file ?? '{}') as Fields;
  for (const list of lists) {
    // An entry that another tab has removed meanwhile does not come back in part.
    for (const change of JSON.parse(list)) applyFieldChange(root, change, isEntry);
  }
  return asCacheFile(root) ?? `${JSON.stringify(root, null, 2)}\n`;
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
