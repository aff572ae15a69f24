import type { WriteBatch } from '../../backend.js';
import type { RowChange } from '../../entry-table.js';
import type { ExitTable } from '../../sync-access.js';
import type { Disk } from '../storage/disk.js';
import { draftOf } from '../storage/draft.js';
import type { CacheFile } from '../storage/file-state.js';
import type { ExitSave } from '../storage/file-system.js';
import { type LoadOptions, load } from '../storage/load.js';
import { save } from '../storage/save.js';
import { runSync } from '../storage/steps.js';

/** A backend that may have writes still waiting their turn. */
export interface ExitWork {
  /** Applies them, in their order. */
  finishAtExit(table: ExitTable): void;
}

interface LiveFile extends CacheFile {
  disk: Disk;
  uncommitted: { changes: readonly RowChange[] } | undefined;
}

/**
 * The usual load and save, run synchronously on a draft of the disk. It works on a copy of the
 * snapshot, since a save may be under way, and after a signal the process may go on.
 */
export function exitSave(
  live: LiveFile,
  backends: Iterable<ExitWork>,
  options: LoadOptions,
): ExitSave {
  return (read, isFinal) => {
    const { disk, changes } = draftOf(live.disk.file, read);
    const snapshot = live.snapshot.copy();
    // Their callers have not heard yet, and would apply them a second time.
    if (live.uncommitted) snapshot.revert(live.uncommitted.changes, snapshot.unsaved.erasures);
    const cache: CacheFile = { snapshot, state: { ...live.state, status: 'unverified' } };

    disk.isLocked = true;
    runSync(load(cache, disk, options, 'write'));
    const table: ExitTable = {
      read: (key) => snapshot.table.rows.get(key),
      write: (batch: WriteBatch) => void snapshot.apply(batch),
    };
    if (isFinal) for (const backend of backends) backend.finishAtExit(table);
    runSync(save(cache, disk, 'checkpoint'));

    // The platform removes `.tmp` itself.
    return [...changes].flatMap(([path, file]): [string, Uint8Array][] =>
      file || path === disk.journal ? [[path, file?.bytes ?? new Uint8Array(0)]] : [],
    );
  };
}
