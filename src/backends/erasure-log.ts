import type { EntryFilter, EntryInfo } from './backend.js';
import { matcher } from './entry.js';

/** How many filters, keys and tags are remembered in all. */
const CAPACITY = 1024;

/** The latest erasures, so that a value fetched before a logout is not stored after it. */
export class ErasureLog {
  /** How many erasures there have been. */
  count = 0;
  private readonly latest: EntryFilter[] = [];
  private weight = 0;

  add(filter: EntryFilter): void {
    this.count++;
    this.latest.push(filter);
    this.weight += weightOf(filter);
    while (this.weight > CAPACITY) this.weight -= weightOf(this.latest.shift() as EntryFilter);
  }

  /** Whether an erasure after the first `seen` selects one of the entries, or may have. */
  selectsSince(seen: number, entries: readonly EntryInfo[]): boolean {
    const unseen = this.count - seen;
    if (unseen === 0) return false;
    if (unseen < 0 || unseen > this.latest.length) return true;
    return this.latest.slice(-unseen).some((filter) => entries.some(matcher(filter)));
  }
}

function weightOf({ keys = [], tags = [] }: EntryFilter): number {
  return 1 + keys.length + tags.length;
}
