import type { Unsubscribe } from '../base/listeners.js';
import type { StoredEntry, WriteBatch } from './backend.js';

/** The entries that are about to be saved as the process exits. */
export interface ExitTable {
  read(key: string): StoredEntry | undefined;
  /** Applies a batch, or throws. */
  write(batch: WriteBatch): void;
}

/**
 * What the file backend can do without waiting. It passes no decorator, so it is only for a cache
 * whose decorators leave entries as they are.
 */
export interface SyncAccess {
  /** The entry for each key, by the same loading rules as `read`. A repair follows later. */
  readSync(keys: readonly string[]): (StoredEntry | undefined)[];
  /**
   * With `writeDelay`, lets a cache add the writes that it has yet to hand over, if the process
   * exits first. They follow all that the backend was given. The process does not go on afterwards.
   */
  onExit(listener: (table: ExitTable) => void): Unsubscribe;
}
