// The files beside a cache file that its backend leaves alone.

import { Mutex } from 'async-mutex';
import {
  diskAt,
  realPathOf,
  removeFile,
  syncFolder,
  writeError,
} from '../backends/json-file/disk/disk.js';
import { sideFiles } from '../backends/json-file/disk/side-files.js';
import { cacheFormat } from '../backends/json-file/format/file-format.js';
import type { FileOptions } from '../backends/json-file/options.js';
import type { FileSystem } from '../backends/json-file/port.js';
import { type Fields, getOwn, isPlainObject } from '../base/json.js';
import { ignore } from '../base/logger.js';
import { runAsync, type Steps, wait } from '../base/steps.js';
import { decodeUtf8, encodeUtf8 } from '../base/utf8.js';
import type { CacheCore } from '../cache/core/cache-core.js';
import { homeOf } from '../settings/home.js';

const RECORD_LOCK_TIMEOUT_MS = 10_000;

const recordMutexes = new WeakMap<FileSystem, Mutex>();

/** Tells a cache, and any settings in it, of the file at `path`. */
export function describeFile(
  core: CacheCore,
  fs: FileSystem,
  path: string,
  { format = cacheFormat, readOnly }: FileOptions,
): void {
  const record = `${path}.imported`;
  const home = homeOf(core);
  home.isPlain = format.name === 'plainJson';
  home.imports = function* (key, added = []): Steps<string[]> {
    const known = notesAt(yield* readRecord(fs, record), key);
    if (readOnly || added.every((note) => known.includes(note))) return known;
    return yield* wait(() => addToRecord(fs, record, key, added));
  };
  core.file = {
    path,
    isClientOnly: fs.isClientOnly,
    async removeKeptCopies() {
      const disk = diskAt(fs, await realPathOf(fs, path), format);
      const remove = function* (): Steps {
        const suffixes = yield* sideFiles(disk, /^(\.journal)?\.corrupt-\d+$|^\.bak\.damaged$/);
        for (const suffix of suffixes) yield* removeFile(disk, disk.file + suffix);
        if (suffixes.length > 0) yield* syncFolder(disk);
      };
      await runAsync(remove()).catch((error: unknown) => Promise.reject(writeError(path, error)));
    },
  };
}

/** Others may be adding to the record too, in this thread or in another process. */
function addToRecord(
  fs: FileSystem,
  path: string,
  key: string,
  added: string[],
): Promise<string[]> {
  const mutex = recordMutexes.get(fs) ?? new Mutex();
  recordMutexes.set(fs, mutex);
  return mutex.runExclusive(async () => {
    const lock = await fs.lock?.(await realPathOf(fs, path), RECORD_LOCK_TIMEOUT_MS, 0);
    try {
      const all = await runAsync(readRecord(fs, path));
      const notes = [...new Set([...notesAt(all, key), ...added])];
      await fs.write(path, encodeUtf8(`${JSON.stringify({ ...all, [key]: notes })}\n`), lock);
      return notes;
    } finally {
      await lock?.release().catch(ignore);
    }
  });
}

function* readRecord(fs: FileSystem, path: string): Steps<Fields> {
  return parseRecord(
    yield* wait((isSync) => (isSync ? fs.readSync?.(path)?.bytes : fs.read(path))),
  );
}

function notesAt(all: Fields, key: string): string[] {
  return [getOwn(all, key) ?? []].flat().map(String);
}

function parseRecord(bytes: Uint8Array | undefined): Fields {
  try {
    const all: unknown = bytes && JSON.parse(decodeUtf8(bytes) as string);
    return isPlainObject(all) ? all : {};
  } catch {
    return {};
  }
}
