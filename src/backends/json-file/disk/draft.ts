import type { FileFormat } from '../format/file-format.js';
import type { ExitSave, FileBytes } from '../port.js';
import { type Disk, diskAt, type Files } from './disk.js';

/** What the engine's own save at exit tells a platform besides. */
export type OwnExitSave = ExitSave & {
  /** By this a platform can tell a sound file. */
  readonly format?: FileFormat;
  /** The saves to make in its place, by file, since a symlink may lead elsewhere by now. */
  byTarget?(): Map<string, OwnExitSave>;
};

/** Files to load from and save to without waiting, and what has been saved to them. */
export interface Draft {
  disk: Disk;
  /** Each file that was written or removed, the latest last. Nothing has reached the real ones. */
  changes: Map<string, FileBytes | undefined>;
  /** A real file, as it was last read. */
  original(path: string): FileBytes | undefined;
}

/**
 * A synchronous disk for a cache file, on top of a function that reads the real files. With
 * `sleepSync`, a load from it waits for an editor as any other does.
 */
export function draftOf(
  { file, format }: Disk,
  read: (path: string) => FileBytes | undefined,
  sleepSync?: Files['sleepSync'],
): Draft {
  const changes: Draft['changes'] = new Map();
  // The steps ask for a file's size and then for its bytes, and one read serves both.
  const originals: Draft['changes'] = new Map();
  const original = (path: string): FileBytes | undefined => {
    if (!originals.has(path)) originals.set(path, read(path));
    return originals.get(path);
  };
  const find = (path: string): FileBytes | undefined =>
    changes.has(path) ? changes.get(path) : original(path);
  const change = (path: string, content: FileBytes | undefined): void => {
    changes.delete(path);
    changes.set(path, content);
  };
  const fs: Files = {
    renameReplaces: true,
    stat: find,
    read: (path) => find(path)?.bytes,
    write: (path, bytes) => change(path, { bytes: new Uint8Array(bytes), size: bytes.length }),
    rename(from, to) {
      change(to, find(from));
      change(from, undefined);
    },
    remove: (path) => change(path, undefined),
    list: () => [],
  };
  if (sleepSync) {
    fs.sleepSync = (milliseconds) => {
      sleepSync(milliseconds);
      originals.clear();
    };
  }
  return { disk: { ...diskAt(fs, file, format), isSync: true }, changes, original };
}
