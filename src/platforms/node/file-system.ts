import type { FileLock, FileSystem } from '../../backends/json-file/port.js';
import { ignore } from '../../base/logger.js';
import { runAsync, runSync } from '../../base/steps.js';
import { retryRead } from './fs/busy-retry.js';
import { realPathSync, syncFolder } from './fs/folders.js';
import { list, read, readWithVersion, stat } from './fs/read.js';
import { sleepSync } from './fs/slow-calls.js';
import { watchFile } from './fs/watch.js';
import { link, remove, rename, write } from './fs/write.js';
import { append } from './journal/append.js';
import { acquireLock } from './lock/acquire.js';
import { NodeLock } from './lock/held-lock.js';
import { saveOnExit, saveOnNormalExit } from './process/exit-save.js';

/**
 * The files of Node, Bun, Deno and Electron's main process, with fsync and a lock between them.
 *
 * - On Windows, while another program has the file open, a write waits up to `lockTimeout`, and at least
 *   1.3 s, before `WRITE_FAILED`. Reading and the save at exit wait up to 5 s. A read-only file or folder
 *   can be read, and fails a write at once. A RAM disk or a drive with no `realpath` works as usual.
 * - On NTFS or exFAT through FUSE, a rename hides the file for a moment. So a file counts as missing
 *   only if its folder does not list it.
 * - Where times are whole seconds, as on FAT, a change is recognised by a hash, so a commit reads the
 *   file several times.
 * - A file that is itself a bind mount is written in place, after its backup. Its folder must be
 *   writable, and the lock does not keep out the host or other containers.
 * - Under `sudo`, new files and folders go to the user who ran it, if the folder that they are made in
 *   is that user's. An existing file keeps its owner.
 */
export const nodeFileSystem: FileSystem = {
  renameReplaces: true,
  stat: (file) => runAsync(stat(file)),
  read: (file) => runAsync(read(file)),
  readSync: (file) => runSync(readWithVersion(file)),
  write: (file, bytes, lock) => runAsync(write(file, bytes, own(lock))),
  append: (file, bytes, offset, lock) => runAsync(append(file, bytes, offset, own(lock))),
  rename: (from, to, lock) => runAsync(rename(from, to, own(lock))),
  remove: (file, lock) => runAsync(remove(file, own(lock))),
  list: (folder) => runAsync(list(folder)),
  link: async (from, to, lock) => lock instanceof NodeLock && runAsync(link(from, to, lock)),
  syncFolder: (folder) => runAsync(syncFolder(folder)),
  realPath: (file) => runAsync(retryRead(() => realPathSync(file))),
  realPathSync: (file) => runSync(retryRead(() => realPathSync(file))),
  sleepSync,
  lock: acquireLock,
  watch: watchFile,
  onExit: saveOnExit,
  onNormalExit(file, save, onError, isNeeded) {
    // That save goes past every other method. A file system built on this one may keep its files in
    // another form, or may have turned exit saves off.
    const isPlain = this.read === nodeFileSystem.read && this.onExit === saveOnExit;
    return isPlain ? saveOnNormalExit(file, save, onError, isNeeded) : ignore;
  },
};

/** A file system built on this one may bring a lock of its own, which fences nothing here. */
function own(lock: FileLock | undefined): NodeLock | undefined {
  return lock instanceof NodeLock ? lock : undefined;
}
