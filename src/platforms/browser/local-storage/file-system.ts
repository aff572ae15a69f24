import {
  BACKUP_SUFFIX,
  type FileBytes,
  type FileLock,
  type FileSystem,
  TMP_SUFFIX,
} from '../../../backends/json-file/port.js';
import { ignore } from '../../../base/logger.js';
import {
  isPageLeft,
  isPageSuspended,
  onPageEvents,
  onPageSuspend,
  trackPage,
} from '../../shared/page.js';
import { namesIn } from '../../shared/paths.js';
import {
  bytesOf,
  changeKeys,
  discard,
  fileOf,
  load,
  store,
  storeChanges,
  storedPaths,
  type TextFile,
} from './items.js';
import { Turn } from './turns.js';

const TIDY_TIMEOUT_MS = 10_000;

/** A commit's `.tmp` and `.bak`. An item is replaced in one step, so they would only use up the quota. */
const sideFilesInMemory = new Map<string, TextFile>();
const tidying = new Set<string>();

/**
 * The page's `localStorage`, which can be read without waiting and holds about 5 MB. A path leads
 * from a root, as in `/support/cache.json`. On a server that renders the page, files are in memory.
 * An item is replaced in one step, so no `.tmp` or `.bak` takes up room.
 *
 * One tab's `localStorage` can lag behind another's, so a commit waits up to 2 s to see the last one's
 * writes. For that it keeps a number in a `turn:` item and in the IndexedDB database `typed-cache-json`.
 * The first write after `localStorage.clear()` can take those 2 s.
 *
 * A page that is being left stores only what it changed, in a `changes-` item that every tab reads as
 * part of the file, and that the next page takes in. Of two simultaneous changes to one value, the
 * leaving page's wins, even in an `update`. A `plainJson` file that has a typo is written whole instead.
 */
export const localStorageFileSystem: FileSystem = {
  renameReplaces: true,
  isClientOnly: true,
  isNeverHalfWritten: true,

  async stat(path) {
    const file = find(path);
    return file && { size: file.size, version: file.version };
  },

  read: async (path) => readSync(path)?.bytes,

  readSync,

  write: async (path, bytes, lock) => put(path, fileOf(bytes), lock),

  async rename(from, to, lock) {
    const file = find(from);
    if (!file) throw new Error(`${from} does not exist`);
    put(to, file, lock);
    remove(from);
  },

  remove: async (path) => remove(path),

  list: async (folder) => namesUnder(folder),

  realPath: async (path) => realPathSync(path),

  realPathSync,

  lock: (path, timeoutMs) => Turn.take(realPathSync(path), timeoutMs),

  // A page in the back/forward cache misses `storage` events.
  watch: (_path, onChange) => onPageEvents(['storage', 'pageshow'], () => onChange()),

  onSuspend: onPageSuspend,

  isSuspended: isPageSuspended,
};

function realPathSync(path: string): string {
  return `/${namesIn(path).join('/')}`;
}

function readSync(path: string): FileBytes | undefined {
  const file = find(path);
  return file && { size: file.size, version: file.version, bytes: bytesOf(file.text) };
}

function find(given: string): TextFile | undefined {
  const path = realPathSync(given);
  // From the first read on, so that a write after `pagehide` knows that it cannot wait.
  trackPage();
  const file = sideFilesInMemory.get(path) ?? load(path);
  if (!file && namesUnder(path).length > 0) throw new Error(`${path} is a directory`);
  if (!tidying.has(path) && !isPageLeft() && changeKeys(path).length > 0) {
    tidying.add(path);
    void takeInChanges(path)
      .catch(ignore)
      .then(() => tidying.delete(path));
  }
  return file;
}

function put(given: string, file: TextFile, lock: FileLock | undefined): void {
  const path = realPathSync(given);
  const turn = lock instanceof Turn ? lock : undefined;
  // By the lock and not by the name alone, since a cache file itself may be called `x.bak`.
  const isSideFile = turn && [TMP_SUFFIX, BACKUP_SUFFIX].some((end) => path === turn.path + end);
  if (isSideFile) return void sideFilesInMemory.set(path, file);
  if (turn?.path === path && !turn.isExclusive) storeChanges(path, file);
  else store(path, file);
  sideFilesInMemory.delete(path);
}

function remove(given: string): void {
  const path = realPathSync(given);
  if (!sideFilesInMemory.delete(path)) discard(path);
}

function namesUnder(folder: string): string[] {
  const start = realPathSync(folder).replace(/\/?$/, '/');
  const paths = [...storedPaths(), ...sideFilesInMemory.keys()].filter((path) =>
    path.startsWith(start),
  );
  return [...new Set(paths.map((path) => path.slice(start.length).split('/')[0] as string))];
}

/** Merges the changes of pages that were left into the file, so that what they removed leaves storage. */
async function takeInChanges(path: string): Promise<void> {
  const turn = await Turn.take(path, TIDY_TIMEOUT_MS);
  try {
    const file = turn.isExclusive && changeKeys(path).length > 0 && load(path);
    if (file) store(path, file);
  } finally {
    await turn.release();
  }
}
