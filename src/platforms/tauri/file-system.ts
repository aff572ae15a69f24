import { dirname, isAbsolute, normalize } from '@tauri-apps/api/path';
import { mkdir, readDir, readFile, remove, rename, stat, writeFile } from '@tauri-apps/plugin-fs';
import type { FileSystem } from '../../backends/json-file/storage/file-system.js';
import { checkOption, messageOf } from '../../base/errors.js';
import { sleep } from '../../base/timers.js';
import { sharedBetweenTabs } from '../shared/tabs.js';

/** No such file, and on Windows no such folder. */
const MISSING = [2, 3];
/** What Windows answers while a virus scanner or an indexer has the file open. */
const HELD = [5, 32, 33];
const RETRY_DELAYS_MS = [10, 30, 100, 300, 600];

/**
 * The files of `@tauri-apps/plugin-fs`, with Web Locks between the app's windows. Paths are absolute.
 */
export const tauriFileSystem: FileSystem = sharedBetweenTabs('tauri', {
  async stat(path) {
    const info = await stat(path).catch(ignoreMissing);
    if (info && !info.isFile) throw new Error(`${path} is not a regular file`);
    return info && { size: info.size };
  },

  read: (path) => readFile(path).catch(ignoreMissing),

  async write(path, bytes) {
    // Copied, so that nothing depends on how each transport treats a view of a larger buffer.
    const write = (): Promise<void> => writeFile(path, new Uint8Array(bytes), { mode: 0o600 });
    await retryWhileHeld(write).catch(async (error: unknown) => {
      ignoreMissing(error);
      await mkdir(await dirname(path), { recursive: true });
      await write();
    });
  },

  rename: (from, to) => retryWhileHeld(() => rename(from, to)),

  remove: (path) => retryWhileHeld(() => remove(path)).catch(ignoreMissing),

  list: async (folder) =>
    ((await readDir(folder).catch(ignoreMissing)) ?? []).map(({ name }) => name),

  async realPath(path) {
    checkOption(await isAbsolute(path), 'path', 'absolute');
    return normalize(path);
  },
});

/**
 * The plugin rejects with a string that ends in the system's error number. Its `exists` is no help:
 * that is false for a file it may not look at, too.
 */
function hasOsError(error: unknown, numbers: number[]): boolean {
  // A refusal by the app's capabilities ends in the path, which may be any text.
  const found = /^(?!forbidden path).*\(os error (\d+)\)$/s.exec(messageOf(error));
  return found !== null && numbers.includes(Number(found[1]));
}

function ignoreMissing(error: unknown): undefined {
  if (hasOsError(error, MISSING)) return undefined;
  throw error;
}

async function retryWhileHeld(step: () => Promise<void>): Promise<void> {
  for (const delay of RETRY_DELAYS_MS) {
    try {
      return await step();
    } catch (error) {
      if (!hasOsError(error, HELD)) throw error;
      await sleep(delay);
    }
  }
  return step();
}
