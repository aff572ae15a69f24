import { CacheError } from '../../base/errors.js';
import { sleep } from '../../base/timers.js';
import { type Disk, type FileSnapshot, readFile, sameFile, statFile } from './disk.js';
import { emptyContent, type FileContent, parseCacheFile } from './parse.js';

/** A file as found: its `content`, or the `damage` that keeps it from being read. */
export type Finding = { file: FileSnapshot | undefined } & (
  | { content: FileContent; damage?: undefined }
  | { content?: undefined; damage: CacheError }
);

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

/** Like `inspect`, but gives an editor time to finish a file that is half written or moved away. */
export async function inspectPatiently(disk: Disk): Promise<Finding> {
  let found = await inspect(disk);
  for (let polls = 0, quiet = 0; polls < MOST_POLLS && quiet < QUIET_POLLS; polls++, quiet++) {
    if (found.file && found.content) break;
    await sleep(POLL_MS);
    if (sameFile(await statFile(disk.fs, disk.file), found.file)) continue;
    found = await inspect(disk);
    quiet = 0;
  }
  return found;
}
