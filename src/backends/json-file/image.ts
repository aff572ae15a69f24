import type { Fields } from '../../base/json.js';
import { fileLimitError, MAX_FILE_BYTES } from '../../base/limits.js';
import type { Listeners } from '../../base/listeners.js';
import { type Applied, eventOf } from '../apply-batch.js';
import type { ChangeEvent } from '../backend.js';
import { EntryTable } from '../entry-table.js';
import type { FileContent } from './format/parse.js';
import { Serializer } from './format/serializer.js';
import { UnsavedWrites } from './unsaved.js';

/** What the cache file holds, or is about to hold, in memory. */
export class Image {
  readonly table = new EntryTable();
  /** With `writeDelay`, what is in the table and not yet in the file. */
  readonly unsaved = new UnsavedWrites();
  isLoaded = false;
  private extra: Fields = {};
  private serializer: Serializer | undefined;
  private readonly listeners: Listeners<ChangeEvent>;

  constructor(listeners: Listeners<ChangeEvent>) {
    this.listeners = listeners;
  }

  /** Takes in a file of this size, keeps unsaved writes on top, and reports what that changed. */
  adopt({ rows, extra }: FileContent, size: number): void {
    this.unsaved.replay(this.table, rows);
    if (this.isLoaded) this.announce({ changes: this.table.replace(rows) });
    else this.table.rows = rows;
    this.table.roughBytes = Math.max(this.table.roughBytes, size);
    this.extra = extra;
    this.isLoaded = true;
  }

  announce(applied: Omit<Applied, 'result'>): void {
    const event = this.listeners.size > 0 && eventOf(applied);
    if (event) this.listeners.emitSoon(event);
  }

  /** The file's bytes, valid until the next call. */
  render(): Uint8Array {
    const serializer = this.serializer ?? new Serializer(this.table);
    // One that throws, as when memory runs out, is left half updated and must not be used again.
    this.serializer = undefined;
    const bytes = serializer.render(this.extra);
    this.serializer = serializer;
    if (bytes.length > MAX_FILE_BYTES) throw fileLimitError('With this write the cache');
    this.table.roughBytes = bytes.length;
    return bytes;
  }

  /** Makes the next `render` use a new buffer, for when a write may still be reading the last. */
  detachBuffer(): void {
    this.serializer = undefined;
  }
}
