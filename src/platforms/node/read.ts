import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as wait } from 'node:timers/promises';
import type { FileBytes, FileInfo } from '../../backends/json-file/storage/file-system.js';
import { fileLimitError, MAX_FILE_BYTES } from '../../base/limits.js';
import { isJournal } from './append.js';
import { attempt, hasCode, unless } from './errno.js';
import { readRetry, retrying } from './held.js';
import { hasOvertakenWriter } from './padding.js';
import { type Steps, sleepSync, slow } from './steps.js';
import { describeFile, restOfTick } from './version.js';

/** These are often missing, and are replaced only under the lock. */
const SIDE_FILE = /\.(tmp|bak|journal)$/;
/** How often a file may be listed and yet not found before that counts as an error. */
const MOST_MISSES = 100;
/** After so many reads, a hole in a journal is really there. */
const MOST_TORN_READS = 3;

/** A file's size and version, or `undefined` if there is none. */
export function* stat(file: string): Steps<FileInfo | undefined> {
  const retry = readRetry();
  for (let misses = 0; ; misses++) {
    const info = yield* retrying(retry, () => unless(['ENOENT'], () => describeFile(file)));
    if (info || SIDE_FILE.test(file) || isAbsent(file, misses)) return info;
  }
}

/** A file's bytes, or `undefined` if there is none. */
export function* read(file: string): Steps<Uint8Array | undefined> {
  const retry = readRetry();
  for (let misses = 0, tornReads = 0; ; ) {
    try {
      const ms = restOfTick(file);
      if (ms > 0) yield* slow({ sync: () => sleepSync(ms), async: () => wait(ms) });
      const bytes = yield* slow({
        sync: () => fs.readFileSync(file),
        async: () => fs.promises.readFile(file),
      });
      const isTorn = isJournal(file) && hasOvertakenWriter(bytes);
      if (!isTorn || ++tornReads === MOST_TORN_READS) return bytes;
    } catch (error) {
      if (!hasCode(error, 'ENOENT')) yield* retry(error);
      else if (isAbsent(file, misses++)) return undefined;
    }
  }
}

/** A file's bytes and its version from just before, unless it is past the size limit. */
export function* snapshot(file: string): Steps<FileBytes | undefined> {
  const info = yield* stat(file);
  if (info && info.size > MAX_FILE_BYTES) throw fileLimitError(file, { path: file });
  const bytes = info && (yield* read(file));
  return bytes && { bytes, size: bytes.length, version: info.version };
}

/** The names in a folder, or none if there is no such folder. */
export function list(folder: string): Steps<string[]> {
  return retrying(readRetry(), () => unless(['ENOENT'], () => fs.readdirSync(folder)) ?? []);
}

/**
 * Whether a file that was not found is really missing. On FUSE disks such as ntfs-3g, a file is not
 * found while another is renamed onto it. Its folder's listing has it throughout.
 */
function isAbsent(file: string, misses: number): boolean {
  let isListed = false;
  attempt(() => {
    isListed =
      fs.readdirSync(path.dirname(file)).includes(path.basename(file)) &&
      !fs.lstatSync(file, { throwIfNoEntry: false })?.isSymbolicLink();
  });
  if (isListed && misses >= MOST_MISSES) throw new Error(`${file} is listed but cannot be opened`);
  return !isListed;
}
