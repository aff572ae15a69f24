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

/** The files of Node, Bun, Deno and Electron's main process, with fsync and a lock between them. */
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
