import fs from 'node:fs';
import path from 'node:path';
// Not the globals: under an app's fake timers, running all of them would never end.
import { clearInterval, setInterval } from 'node:timers';
import type { Unsubscribe } from '../../../base/listeners.js';
import { ignore } from '../../../base/logger.js';
import { runAsync } from '../../../base/steps.js';
import { attempt, isWindows } from '../errno.js';
import { makeFolder } from './folders.js';

const POLL_MS = 1000;

/** Calls back whenever a file may have changed, without keeping the process alive. */
export function watchFile(file: string, onChange: () => void): Unsubscribe {
  let watcher: fs.FSWatcher | undefined;
  runAsync(makeFolder(path.dirname(file))).catch(ignore);
  attempt(() => {
    // The folder is watched, since a watch on the file would follow its old inode after a rename.
    watcher = fs.watch(path.dirname(file), { persistent: false }, (_event, name) => {
      // Windows names a deleted folder by its whole path, without end, and reports no error.
      if (name && isWindows() && path.win32.isAbsolute(name)) watcher?.close();
      if (!name || name === path.basename(file)) onChange();
    });
    watcher.on('error', () => watcher?.close());
  });
  // Events stop when the folder is replaced or the system runs out of watches.
  const poll = setInterval(onChange, POLL_MS);
  poll.unref?.();
  return () => {
    clearInterval(poll);
    watcher?.close();
  };
}
