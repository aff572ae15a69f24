import type { EntryFilter } from '../../backend.js';
import { matcher } from '../../entry.js';
import { type Disk, readFile, sameFile, sideFiles, statFile, writeFile } from './disk.js';
import type { FileInfo } from './file-system.js';
import { examine } from './inspect.js';

/** Whether a side file could bring back something that one of these filters selects. */
export async function hasTrace({ fs, tmp, bak }: Disk, filters: EntryFilter[]): Promise<boolean> {
  if (await statFile(fs, tmp)) return true;
  const backup = await readFile(fs, bak);
  if (!backup) return false;
  const { content } = examine(backup, bak);
  if (content?.losses.length !== 0) return true;
  const rows = [...content.rows.values()];
  return filters.some((filter) => rows.some(matcher(filter)));
}

/**
 * Removes what dead processes left beside a `sound` file. Taking the lock clears theirs, and a live
 * holder ends the sweep.
 */
export async function sweep(disk: Disk, sound: FileInfo | undefined): Promise<void> {
  const { fs, file, bak } = disk;
  const leftovers = await sideFiles(disk, /^\.(lock|tmp|(tmp|bak)\.\d+)$/);
  if (leftovers.length === 0) return;
  const lock = await fs.lock?.(file, 0, 0);
  try {
    // A `.tmp` beside anything but the file we just read may be needed for recovery.
    if (!sameFile(await fs.stat(file), sound)) return;
    // A commit cut short can leave the backup a link to the file, so that one edit damages both.
    const isLinked = sound?.version !== undefined && sameFile(await fs.stat(bak), sound);
    const bytes = isLinked && (await fs.read(file));
    if (bytes) await writeFile({ ...disk, lock }, bak, bytes);
    for (const suffix of leftovers) if (suffix !== '.lock') await fs.remove(file + suffix, lock);
  } finally {
    await lock?.release();
  }
}
