// Writes values into the text of a settings file, beside the typos that are to stay.

import { CacheError } from '../../../../base/errors.js';
import {
  cloneJson,
  type Fields,
  getOwn,
  isPlainObject,
  jsonEqual,
  setOwn,
} from '../../../../base/json.js';
import { type Document, type Flaw, flawsIn, pathsOf, problemsOf } from './document.js';
import { editText } from './edit.js';
import { readDocument } from './reader.js';

type Path = readonly string[];

/** The values that a document's text says. */
export function valuesOf({ root }: Document): Fields {
  return (root?.data ?? {}) as Fields;
}

/** `values`, with what `earlier` has at each of these paths where they have nothing. */
export function withLastGood(values: Fields, paths: readonly Path[], earlier: unknown): Fields {
  const filled = cloneJson(values);
  for (const path of paths) {
    const [parent, name] = [fieldAt(filled, path.slice(0, -1)), path[path.length - 1] as string];
    const value = fieldAt(earlier, path);
    if (!isPlainObject(parent) || value === undefined) continue;
    if (getOwn(parent, name) === undefined) setOwn(parent, name, value);
  }
  return filled;
}

/** The value at a path that leads through objects alone. */
export function fieldAt(root: unknown, path: Path): unknown {
  return path.reduce((part, name) => (isPlainObject(part) ? getOwn(part, name) : undefined), root);
}

/** The text changed to hold `after`. A typo stays if all that it may be about is still in `unread`. */
export function rewrite(document: Document, after: Fields, unread: readonly Path[]): string {
  const ids = new Set(unread.map((path) => JSON.stringify(path)));
  const stays = (flaw: Flaw): boolean =>
    !flaw.isInList && pathsOf(flaw).every((path) => ids.has(JSON.stringify(path)));
  const kept = flawsIn(document).filter(stays);
  const text = editText(document, after, new Set(kept.map(({ member }) => member)));
  if (kept.length === 0 || readsAs(text, after)) return text;
  const [problem] = problemsOf(kept, '');
  const message = `This change cannot be saved beside a typo in the settings file. ${problem?.message}`;
  throw new CacheError('ENCODE_FAILED', message);
}

/** A quote without a partner can find one in new text, and swallow it. */
function readsAs(text: string, after: Fields): boolean {
  try {
    const document = readDocument(text);
    const unread = flawsIn(document).flatMap(pathsOf);
    return holds(withLastGood(valuesOf(document), unread, after), after);
  } catch {
    return false;
  }
}

/** Whether `found` is `wanted`, but for the empty objects that only hold typos. */
function holds(found: unknown, wanted: unknown): boolean {
  if (!isPlainObject(found)) return jsonEqual(found, wanted);
  if (wanted !== undefined && !isPlainObject(wanted)) return false;
  const names = Object.keys({ ...found, ...wanted });
  return names.every((name) => holds(getOwn(found, name), getOwn(wanted ?? {}, name)));
}
