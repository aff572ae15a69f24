// An update in a window is a read and then a conditional write. Beside a busy writer the condition never
// holds. So after a refusal the key is reserved, and other calls on it wait for the page's next try.

import type { StoredEntry, WriteBatch, WriteResult } from '../../../backends/backend.js';
import { ignore } from '../../../base/logger.js';
import { backgroundTimer } from '../../../base/timers.js';
import type { CacheCore } from '../../../cache/core/cache-core.js';

/** How long a key waits for a page that is busy, or whose updater is slow. */
const LONGEST_WAIT_MS = 250;

interface Reservation {
  /** What a read of the key gives. */
  entries: Promise<(StoredEntry | undefined)[]>;
  /** Frees the key, after writing `batch` if there is one. */
  end(batch?: WriteBatch): Promise<WriteResult | undefined>;
}

/** The keys that are reserved for one page. */
export class Reservations {
  private readonly core: CacheCore;
  private readonly byKey = new Map<string, Reservation>();
  private hasEnded = false;

  constructor(core: CacheCore) {
    this.core = core;
  }

  /** Reserves the key of a batch that was refused, if the page will read it and try again. */
  addFor(refused: WriteBatch): void {
    const key = updatedKey(refused);
    if (key === undefined || !refused.put?.length) return;
    if (this.hasEnded || this.core.isClosed || this.byKey.has(key)) return;
    let decide!: (batch: WriteBatch | undefined) => void;
    const decision = new Promise<WriteBatch | undefined>((resolve) => {
      decide = resolve;
    });
    let result!: Promise<WriteResult | undefined>;
    const end = (batch?: WriteBatch): typeof result => {
      if (this.byKey.get(key)?.end === end) this.byKey.delete(key);
      decide(batch);
      return result;
    };
    const entries = new Promise<(StoredEntry | undefined)[]>((resolve) => {
      result = this.core.readThenWrite(key, async (reading) => {
        resolve(reading);
        await reading.catch(ignore);
        return decision.finally(backgroundTimer(end, LONGEST_WAIT_MS));
      });
    });
    // The page may never ask.
    entries.catch(ignore);
    this.byKey.set(key, { entries, end });
  }

  /** Answers a read of just a reserved key. */
  read(keys: readonly string[]): Reservation['entries'] | undefined {
    return keys.length === 1 ? this.byKey.get(keys[0] as string)?.entries : undefined;
  }

  /** Writes the next try on a reserved key. Any other batch frees the keys that it may change. */
  write(batch: WriteBatch): Promise<WriteResult> | undefined {
    const key = updatedKey(batch);
    if (key !== undefined)
      return this.byKey.get(key)?.end(batch) as Promise<WriteResult> | undefined;
    for (const [reserved, { end }] of this.byKey) {
      const isPut = batch.put?.some((entry) => entry.key === reserved);
      if (isPut || batch.remove || batch.expire) void end();
    }
    return undefined;
  }

  /** Frees all keys, and reserves no more. */
  end(): void {
    this.hasEnded = true;
    for (const { end } of this.byKey.values()) void end();
  }
}

/** The key of a batch that an update has made. A fetched value, by contrast, gives way to others. */
function updatedKey({
  expect = [],
  put = [],
  remove,
  erasuresSeen,
}: WriteBatch): string | undefined {
  const key = expect[0]?.key;
  const isOfOneKey = expect.length === 1 && !remove && put.every((entry) => entry.key === key);
  return isOfOneKey && erasuresSeen === undefined ? key : undefined;
}
