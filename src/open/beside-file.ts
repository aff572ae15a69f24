// The files beside a cache file that its backend leaves alone.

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
import { runAsync, type Steps, wait } from '../base/steps.js';
import { decodeUtf8, encodeUtf8 } from '../base/utf8.js';
import type { CacheFileInfo } from '../cache/core/cache-core.js';

/** What a cache knows of the file at `path`. */
export function describeFile(
  fs: FileSystem,
  path: string,
  { format = cacheFormat, readOnly }: FileOptions,
): CacheFileInfo {
  const record = `${path}.imported`;
  return {
    path,
    isSettingsFile: format.name === 'plainJson',
    isClientOnly: fs.isClientOnly,
    *imports(key, added = []): Steps<string[]> {
      const all = parseRecord(
        yield* wait((isSync) => (isSync ? fs.readSync?.(record)?.bytes : fs.read(record))),
      );
      const known = [getOwn(all, key) ?? []].flat().map(String);
      const ids = [...new Set([...known, ...added])];
      if (ids.length > known.length && !readOnly) {
        yield () => fs.write(record, encodeUtf8(`${JSON.stringify({ ...all, [key]: ids })}\n`));
      }
      return ids;
    },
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

function parseRecord(bytes: Uint8Array | undefined): Fields {
  try {
    const all: unknown = bytes && JSON.parse(decodeUtf8(bytes) as string);
    return isPlainObject(all) ? all : {};
  } catch {
    return {};
  }
}
