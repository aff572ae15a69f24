import { CacheError } from '../../../base/errors.js';
import { sleep } from '../../../base/timers.js';
import { emptyContent, type FileContent, parseCacheFile } from '../format/parse.js';
import { type Disk, type FileSnapshot, readFile, sameFile, statFile } from './disk.js';
import type { FileInfo } from './file-system.js';

/** A file that is missing or cannot be parsed, and why. */
export interface Damaged {
  file: FileSnapshot | undefined;
  damage: CacheError;
  content?: undefined;
}

/** A file as found: its `content`, or the `damage` that keeps it from being read. */
export type Finding =
  Damaged | { file: FileSnapshot | undefined; content: FileContent; damage?: undefined };

const POLL_MS = 25;
/** How long a broken file must stay unchanged before we believe its writer has finished. */
const QUIET_POLLS = 20;
const MOST_POLLS = 200;

/** Parses a file. Throws only for a newer format, which must never be treated as damage. */
export function examine(file: FileSnapshot, path: string): Finding {
  try {
    return { file, content: parseCacheFile(file.bytes, path) };
  } catch (error) {
    if (!(error instanceof CacheError) || error.code === 'UNSUPPORTED_VERSION') throw error;
    return { file, damage: error };
  }
}

/** Reads the cache file, and changes nothing. */
export async function inspect({ fs, file: path, tmp }: Disk): Promise<Finding> {
  const file = await readFile(fs, path);
  if (file) return examine(file, path);
  // With no `.tmp`, no commit was under way: someone deleted the file on purpose.
  if (!(await statFile(fs, tmp))) return { file, content: emptyContent() };
  const message = `${path} is missing after an interrupted write.`;
  return { file, damage: new CacheError('FILE_CORRUPT', message, { path }) };
}

/**
 * Like `inspect`, but gives an editor time to finish a file that is half written, or that it has
 * moved away since it was `seen`.
 */
export async function inspectPatiently(disk: Disk, seen: FileInfo | undefined): Promise<Finding> {
  let found = await inspect(disk);
  // Files have no version where no other program can write them.
  if ((found.file ?? seen)?.version === undefined) return found;
  for (let polls = 0, quiet = 0; polls < MOST_POLLS && quiet < QUIET_POLLS; polls++, quiet++) {
    if (found.file && found.damage?.code !== 'FILE_CORRUPT') break;
    await sleep(POLL_MS);
    if (sameFile(await statFile(disk.fs, disk.file), found.file)) continue;
    found = await inspect(disk);
    quiet = 0;
  }
  return found;
}

/** Says what a rewrite of this file would lose. */
export function describeLosses(path: string, { losses }: FileContent): string {
  return `${path} was not read exactly: ${losses.slice(0, 5).join('; ')}.`;
}
