// A file is one item, and any lists of changes that pages stored beside it as they were left.

import type { FileInfo } from '../../../backends/json-file/port.js';
import { isDiskFull } from '../../../base/advice.js';
import { CacheError } from '../../../base/errors.js';
import { decodeUtf8, encodeUtf8, fromCharCodes } from '../../../base/utf8.js';
import { changesBetween, withChanges } from './changes.js';
import { allKeys, PREFIX, storage } from './storage.js';

/** A file as an item holds it. Its version means something only in this page. */
export interface TextFile extends FileInfo {
  readonly text: string;
}

/** Starts the text of a file that is not UTF-8, in which each further character is one byte. */
const BINARY = '\0';
const KEY = /^typed-cache-json:(?:changes-(\d+)-\w*:)?(\/.*)$/s;

/** What each file's items were when it was last looked at, so that it keeps its version. */
const seen = new Map<
  string,
  { item: string | null; changes: string; file: TextFile | undefined }
>();
let versions = 0;

/** A new file with these bytes. */
export function fileOf(bytes: Uint8Array): TextFile {
  // Decoding would drop a byte order mark.
  const text = bytes[0] === 0xef || bytes[0] === 0 ? undefined : decodeUtf8(bytes);
  const version = String(++versions);
  return { text: text ?? BINARY + fromCharCodes(bytes), size: bytes.length, version };
}

/** The bytes that a file's text stands for. */
export function bytesOf(text: string): Uint8Array {
  if (!text.startsWith(BINARY)) return encodeUtf8(text);
  return new Uint8Array(text.length - 1).map((_, index) => text.charCodeAt(index + 1));
}

/** The path of every stored file, some more than once. */
export function storedPaths(): string[] {
  return allKeys().flatMap((key) => KEY.exec(key)?.[2] ?? []);
}

/** The keys of a file's lists of changes, oldest first. */
export function changeKeys(path: string): string[] {
  return allKeys()
    .filter((key) => key !== PREFIX + path && KEY.exec(key)?.[2] === path)
    .sort();
}

/** A stored file, with its changes made. */
export function load(path: string): TextFile | undefined {
  const [item, keys] = [storage().getItem(PREFIX + path), changeKeys(path)];
  const last = seen.get(path);
  if (last?.item === item && last.changes === keys.join()) return last.file;
  let text = item ?? undefined;
  try {
    const lists = keys.map((key) => storage().getItem(key) ?? '[]');
    if (lists.length > 0) text = withChanges(text, lists);
  } catch {
    // The backend is shown the damage, and repairs it.
  }
  return remember(path, text === undefined ? undefined : fileOf(bytesOf(text)));
}

/** Replaces a file in one step. It must hold the changes that `load` has just found. */
export function store(path: string, file: TextFile): void {
  const items = storage();
  const lists = changeKeys(path).map((key) => [key, items.getItem(key) ?? '[]'] as const);
  const dropLists = (): void => {
    for (const [key] of lists) items.removeItem(key);
  };
  try {
    // The lists go last if there is room, so that no tab sees the old file without them.
    items.setItem(PREFIX + path, file.text);
    dropLists();
  } catch {
    dropLists();
    try {
      items.setItem(PREFIX + path, file.text);
    } catch (error) {
      for (const [key, list] of lists) items.setItem(key, list);
      throw isDiskFull(error) ? quotaError(path, error) : error;
    }
  }
  remember(path, file);
}

/** Stores how `file` differs from the stored one. With no room for that, it replaces the file. */
export function storeChanges(path: string, file: TextFile): void {
  if (file.text.startsWith(BINARY)) {
    store(path, file);
    return;
  }
  const latest = Number(KEY.exec(changeKeys(path).pop() ?? '')?.[1] ?? 0);
  const name = `${Math.max(Date.now(), latest + 1)}-${Math.random().toString(36).slice(2)}`;
  try {
    const changes = changesBetween(load(path)?.text, file.text);
    storage().setItem(`${PREFIX}changes-${name}:${path}`, changes);
    remember(path, file);
  } catch {
    store(path, file);
  }
}

/** Deletes a stored file, if this page sees one. */
export function discard(path: string): void {
  if (!load(path)) return;
  for (const key of [...changeKeys(path), PREFIX + path]) storage().removeItem(key);
  seen.delete(path);
}

function remember(path: string, file: TextFile | undefined): TextFile | undefined {
  const item = storage().getItem(PREFIX + path);
  seen.set(path, { item, changes: changeKeys(path).join(), file });
  return file;
}

function quotaError(path: string, cause: unknown): CacheError {
  const message = `Could not save ${path}: localStorage is full. A site gets about 5 MB in all. Remove entries, or set maxBytes.`;
  return new CacheError('WRITE_FAILED', message, { path, cause });
}
