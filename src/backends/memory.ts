import { closedError } from '../base/errors.js';
import { Listeners, type Unsubscribe } from '../base/listeners.js';
import { safeLogger } from '../base/logger.js';
import { bindMethods } from '../base/proxies.js';
import { applyBatch, eventOf } from './apply-batch.js';
import type {
  CacheBackend,
  ChangeEvent,
  EntryFilter,
  EntryInfo,
  StoredEntry,
  WriteBatch,
  WriteResult,
} from './backend.js';
import { offerDirectAccess, overridesEntries } from './direct-access.js';
import { EntryTable } from './entry-table.js';

/**
 * A backend that keeps nothing on disk: for tests, and for data that need not outlive the process.
 *
 * @example
 * const cache = createTypedCache({ backend: new MemoryCacheBackend() });
 */
export class MemoryCacheBackend implements CacheBackend {
  private table: EntryTable | undefined = new EntryTable();
  private readonly listeners = new Listeners<ChangeEvent>(safeLogger(undefined));

  /** Makes an empty backend. */
  constructor() {
    bindMethods(this, MemoryCacheBackend);
    if (overridesEntries(this, MemoryCacheBackend)) return;
    offerDirectAccess(this, { readSync: (keys) => this.open().read(keys) });
  }

  async read(keys: readonly string[]): Promise<(StoredEntry | undefined)[]> {
    return this.open().read(keys);
  }

  async list(filter: EntryFilter): Promise<EntryInfo[]> {
    return this.open().list(filter);
  }

  async write(batch: WriteBatch): Promise<WriteResult> {
    const applied = applyBatch(this.open(), batch);
    const event = eventOf(applied);
    if (event) this.listeners.emitSoon(event);
    return applied.result;
  }

  watch(listener: (event: ChangeEvent) => void): Unsubscribe {
    return this.listeners.add(listener);
  }

  async flush(): Promise<void> {
    this.open();
  }

  async reload(): Promise<void> {
    this.open();
  }

  async close(): Promise<void> {
    this.table = undefined;
  }

  private open(): EntryTable {
    if (!this.table) throw closedError();
    return this.table;
  }
}
