import type { ExitTable, SyncAccess } from '../../backends/sync-access.js';
import { messageOf } from '../../base/errors.js';
import type { Unsubscribe } from '../../base/listeners.js';
import { callSafely, ignore, type Logger } from '../../base/logger.js';

/** The writes that still wait in the cache, for the backend to save if the process exits first. */
export class ExitWrites {
  /** In the order of the calls. */
  private readonly writes = new Set<(table: ExitTable) => unknown>();
  private readonly backend: Partial<SyncAccess> | undefined;
  private readonly log: Logger;
  private unsubscribe: Unsubscribe | undefined;

  constructor(backend: Partial<SyncAccess> | undefined, log: Logger) {
    this.backend = backend;
    this.log = log;
  }

  /** Has `write` run at exit, until the returned function is called. */
  add(write: (table: ExitTable) => unknown): Unsubscribe {
    if (!this.backend?.onExit) return ignore;
    this.writes.add(write);
    this.unsubscribe ??= this.backend.onExit((table) => this.applyAll(table));
    return () => {
      this.writes.delete(write);
      if (this.writes.size > 0) return;
      this.unsubscribe?.();
      this.unsubscribe = undefined;
    };
  }

  private applyAll(table: ExitTable): void {
    const writes = [...this.writes];
    this.writes.clear();
    for (const write of writes) {
      callSafely(
        () => write(table),
        (error) => this.log(`A write was not saved at exit: ${messageOf(error)}`, error),
      );
    }
  }
}
