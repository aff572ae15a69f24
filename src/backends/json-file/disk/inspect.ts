import { CacheError } from '../../../base/errors.js';
import { ifPossible, type Steps } from '../../../base/steps.js';
import { sleep } from '../../../base/timers.js';
import { sameBytes } from '../../../base/utf8.js';
import { emptyContent, type FileContent } from '../format/content.js';
import type { FileFormat } from '../format/file-format.js';
import type { FileBytes, FileInfo } from '../port.js';
import { type Disk, readFile, sameFile, statFile } from './disk.js';
import { type JournalFile, readJournal } from './journal.js';

/** A file that is missing or cannot be parsed, and why. */
export interface Damaged {
  file: FileBytes | undefined;
  journal?: JournalFile | undefined;
  damage: CacheError;
  content?: undefined;
}

/** A file that could be parsed, or that is not there. The journal is not applied yet. */
export interface Readable {
  file: FileBytes | undefined;
  journal?: JournalFile | undefined;
  content: FileContent;
  damage?: undefined;
}

/** The files as found. */
export type Finding = Damaged | Readable;

const POLL_MS = 25;
/** How long a broken file must stay unchanged before we believe its writer has finished. */
const QUIET_POLLS = 20;
const MOST_POLLS = 200;
const MOST_LOOKS = 30;

/** Parses a file. Throws only for a newer format, which must never be treated as damage. */
export function examine(file: FileBytes, path: string, format: FileFormat): Finding {
  try {
    return { file, content: format.parse(file.bytes, path) };
  } catch (error) {
    if (!(error instanceof CacheError) || error.code === 'UNSUPPORTED_VERSION') throw error;
    return { file, damage: error };
  }
}

/** Reads the cache file and its journal, and changes nothing. */
export function* inspect(disk: Disk, tries = 3): Steps<Finding> {
  const { fs, file: path, tmp } = disk;
  const [file, journal] = yield* readTogether(disk);
  if (file) return { ...examine(file, path, disk.format), journal };
  if (yield* statFile(fs, tmp)) {
    const message = `${path} is missing after an interrupted write.`;
    return { file, journal, damage: new CacheError('FILE_CORRUPT', message, { path }) };
  }
  // Another process's `.tmp` may have taken the file's place between our two looks.
  if (tries > 1 && !disk.isLocked && (yield* statFile(fs, path))) {
    return yield* inspect(disk, tries - 1);
  }
  // No commit was under way: someone deleted the file on purpose.
  return { file, journal, content: emptyContent() };
}

/** A checkpoint between the two reads would pair the old file with no journal, or with the next. */
function* readTogether(disk: Disk): Steps<[FileBytes | undefined, JournalFile | undefined]> {
  const { fs, file: path } = disk;
  for (let reads = 1; ; reads++) {
    const hasJournal = yield* statFile(fs, disk.journal);
    const file = yield* readFile(fs, path);
    if (!hasJournal) return [file, undefined];
    const journal = yield* readJournal(disk);
    const isPair = journal && sameFile(yield* statFile(fs, path), file);
    if (isPair || reads === MOST_POLLS) return [file, journal];
  }
}

/**
 * Like `inspect`, beside a writer that no lock holds off. Its commit moves the file away and back, so
 * whatever may be a step of one is looked at again. `look` returns the disk as it is by now.
 */
export function* inspectBesideWriter(look: () => Disk): Steps<Finding> {
  for (let looks = 1; looks < MOST_LOOKS; looks++) {
    const found = yield* ifPossible(inspectAtRest(look));
    if (found) return found;
  }
  return yield* inspect(look());
}

function* inspectAtRest(look: () => Disk): Steps<Finding | undefined> {
  const found = yield* inspect(look());
  const { file, journal, damage } = found;
  const { fs, file: path, bak } = look();
  if (damage || journal?.damaged) return undefined;
  if (!file) {
    // A commit takes the backup away only while the file is there.
    const isMoving = (yield* statFile(fs, bak)) ?? (yield* statFile(fs, path));
    return isMoving ? undefined : found;
  }
  // Without a version, only the bytes show a checkpoint that has kept the file's size.
  if (journal && !sameBytes((yield* readFile(fs, path))?.bytes, file.bytes)) return undefined;
  return found;
}

/**
 * Like `inspect`, but gives an editor time to finish a file that is half written, or that it has
 * moved away since it was `seen`.
 */
export function* inspectPatiently(disk: Disk, seen: FileInfo | undefined): Steps<Finding> {
  let found = yield* inspect(disk);
  if (disk.fs.isNeverHalfWritten) return found;
  if (disk.isSync && !disk.fs.sleepSync) return found;
  // Files have no version where no other program can write them.
  if ((found.file ?? seen)?.version === undefined) return found;
  for (let polls = 0, quiet = 0; polls < MOST_POLLS && quiet < QUIET_POLLS; polls++, quiet++) {
    if (found.file && found.damage?.code !== 'FILE_CORRUPT') break;
    yield (isSync) => (isSync ? disk.fs.sleepSync?.(POLL_MS) : sleep(POLL_MS));
    if (sameFile(yield* statFile(disk.fs, disk.file), found.file)) continue;
    found = yield* inspect(disk);
    quiet = 0;
  }
  return found;
}
