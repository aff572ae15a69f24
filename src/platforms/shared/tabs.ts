import type { FileInfo, FileSystem } from '../../backends/json-file/storage/file-system.js';
import { MAX_FILE_BYTES } from '../../base/limits.js';
import type { Unsubscribe } from '../../base/listeners.js';
import { ignore } from '../../base/logger.js';
import { onPageEvents, onPageSuspend } from './page.js';
import { acquireWebLock } from './web-lock.js';

/** The file operations of a disk that several pages reach. Its `rename` replaces in one step. */
export type PageFiles = Pick<
  FileSystem,
  'stat' | 'read' | 'write' | 'rename' | 'remove' | 'list' | 'realPath'
>;

/**
 * Makes a disk safe to share between the tabs, windows and workers of one origin. Pages that run
 * different releases must agree on the names of the lock and the channel, so those cannot change.
 */
export function sharedBetweenTabs(disk: string, files: PageFiles): FileSystem {
  const nameOf = (path: string): string => `typed-cache-json:${disk}:${path}`;
  return {
    ...files,
    renameReplaces: true,
    stat: (path) => statByContent(files, path),
    async rename(from, to) {
      await files.rename(from, to);
      // Every commit and every recovery ends with a rename onto the cache file.
      const channel = openChannel(nameOf(to));
      channel?.postMessage(null);
      channel?.close();
    },
    lock: (path, timeoutMs) => acquireWebLock(nameOf(path), path, timeoutMs),
    watch: (path, onChange) => watchCommits(nameOf(path), onChange),
    onSuspend: onPageSuspend,
  };
}

/**
 * A `rename` for a disk whose `write` replaces a file in one step. At no moment is the content
 * under neither name.
 */
export async function renameByCopy(files: PageFiles, from: string, to: string): Promise<void> {
  const bytes = await files.read(from);
  if (!bytes) throw new Error(`${from} does not exist`);
  await files.write(to, bytes);
  // The commit has happened, and must not be reported as failed. A leftover is swept later.
  await files.remove(from).catch(ignore);
}

/** Times are too coarse for a version: two tabs can commit the same size within one tick. */
async function statByContent(files: PageFiles, path: string): Promise<FileInfo | undefined> {
  const info = await files.stat(path);
  if (!info || info.size > MAX_FILE_BYTES) return info;
  const bytes = await files.read(path);
  if (!bytes) return undefined;
  // Like Web Locks, this is there only in a secure context.
  const hash = await globalThis.crypto?.subtle?.digest('SHA-256', bytes as Uint8Array<ArrayBuffer>);
  return { size: bytes.length, version: hash && new Uint32Array(hash).join() };
}

function watchCommits(name: string, onChange: () => void): Unsubscribe {
  const channel = openChannel(name);
  channel?.addEventListener('message', () => onChange());
  // A sleeping page misses messages, and an editor sends none.
  const stop = onPageEvents(['focus', 'pageshow', 'visibilitychange'], () => onChange());
  return () => {
    channel?.close();
    stop();
  };
}

function openChannel(name: string): BroadcastChannel | undefined {
  return typeof BroadcastChannel === 'function' ? new BroadcastChannel(name) : undefined;
}
