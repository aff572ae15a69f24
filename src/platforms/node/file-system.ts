import type { FileLock, FileSystem } from '../../backends/json-file/storage/file-system.js';
import { saveOnExit } from './exit.js';
import { realPathSync, syncFolder } from './folders.js';
import { readRetry, retrying } from './held.js';
import { keepLockForExitSave, NodeLock, sizeOfOwnJournal } from './held-lock.js';
import { acquireLock } from './lock.js';
import { list, read, snapshot, stat } from './read.js';
import { run, runSync, type Steps } from './steps.js';
import { watchFile } from './watch.js';
import { append, link, remove, rename, write } from './write.js';

/** The files of Node, Bun, Deno and Electron's main process, with fsync and a lock between them. */
export const nodeFileSystem: FileSystem = {
  renameReplaces: true,
  stat(file) {
    const size = sizeOfOwnJournal(file);
    return size === undefined ? run(stat(file)) : Promise.resolve({ size, version: `${size}` });
  },
  read: (file) => run(read(file)),
  readSync: (file) => runSync(snapshot(file)),
  write: (file, bytes, lock) => run(write(file, bytes, own(lock))),
  append: (file, bytes, offset, lock) => append(file, bytes, offset, own(lock)),
  rename: (from, to, lock) => run(rename(from, to, own(lock))),
  remove: (file, lock) => run(remove(file, own(lock))),
  list: (folder) => run(list(folder)),
  link: async (from, to, lock) => lock instanceof NodeLock && run(link(from, to, lock)),
  syncFolder: (folder) => run(syncFolder(folder)),
  realPath: (file) => run(realPath(file)),
  realPathSync: (file) => runSync(realPath(file)),
  lock: acquireLock,
  watch: watchFile,
  onExit(file, save, onError) {
    const stops = [keepLockForExitSave(file), saveOnExit(file, save, onError)];
    return () => {
      for (const stop of stops) stop();
    };
  },
};

function realPath(file: string): Steps<string> {
  return retrying(readRetry(), () => realPathSync(file));
}

/** A file system built on this one may bring a lock of its own, which fences nothing here. */
function own(lock: FileLock | undefined): NodeLock | undefined {
  return lock instanceof NodeLock ? lock : undefined;
}
