import type { EntryFilter, StoredEntry } from '../../backends/backend.js';
import { isExpired, matcher, sameValue, withMaxAge } from '../../backends/entry.js';
import { UNWRITTEN } from '../../cache/core/edits.js';
import { decode, type Found } from '../../cache/operations/reads.js';
import { maxAgeOf } from '../../cache/options.js';
import type { RefSource } from '../../cache/ref.js';

/** An entry and its value. A miss has no value, and may have an entry that has expired. */
export interface Reading {
  entry: StoredEntry | undefined;
  value: unknown;
}

const MISS: Reading = { entry: undefined, value: undefined };
/** The type of the entry that stands in for a fetched value which could not be encoded. */
const NO_TYPE = '';

/** What was last read, fetched or heard of a key, and what the cache's pending writes make of it. */
export class KnownValue {
  private readonly source: RefSource;
  private readonly key: string;
  /** Unset while nothing is known. */
  private saved: Reading | undefined;
  /** Whether the backend is sure to have that entry, so that its removal will come as a change. */
  private isStored = false;
  private shown: Reading | undefined;

  constructor(source: RefSource) {
    this.source = source;
    this.key = source.view.fullKey(source.key);
  }

  /** Takes the backend's entry. It throws if that cannot be decoded, which leaves a miss. */
  setEntry(entry: StoredEntry | undefined, allowExpired: boolean): void {
    this.saved = MISS;
    this.isStored = true;
    this.saved = this.readingOf(entry, allowExpired);
  }

  /** Takes the result of a read or a fetch. `tags` are those by which a logout finds an unstored one. */
  setFound(found: Found<unknown> | undefined, tags: readonly string[] = []): void {
    const standIn = { key: this.key, typeId: NO_TYPE, payload: null, revision: UNWRITTEN };
    const entry = found && { ...standIn, ...found.entry };
    this.saved = {
      entry: entry?.typeId === NO_TYPE ? { ...entry, tags } : entry,
      value: found?.value,
    };
    this.isStored = false;
  }

  /** The entry that was last read, fetched or heard of. */
  get entry(): StoredEntry | undefined {
    return this.saved?.entry;
  }

  /** Whether an entry has the value that is known already, as when only its tags have changed. */
  holds(entry: StoredEntry): boolean {
    return this.saved?.value !== undefined && isSameEntry(this.saved.entry, entry);
  }

  /** Keeps the value although its entry has been purged or evicted. */
  noteDropped(): void {
    this.isStored = false;
  }

  /** Drops a value that is not stored, and so gets no change of its own, if a removal selects it. */
  erase(filter: EntryFilter): void {
    const entry = this.saved?.entry;
    if (entry && !this.isStored && matcher(filter)(entry)) this.saved = MISS;
  }

  forget(): void {
    this.saved = this.shown = undefined;
  }

  /** The key as the pending writes will leave it, or `undefined` while nothing is known. */
  read(allowExpired: boolean): (Reading & { isPending: boolean }) | undefined {
    const { saved } = this;
    if (!saved) return undefined;
    const entry = this.source.view.core.outbox.view(this.key, saved.entry);
    try {
      if (entry !== saved.entry) {
        const staysShown = entry !== undefined && this.holds(entry);
        return { ...this.readingOf(entry, allowExpired || staysShown), isPending: true };
      }
    } catch {
      // A write of another type is reported once it is saved.
    }
    return { ...saved, isPending: false };
  }

  /** A reading's value, or the ref's default. It stays the same object while its entry is the same. */
  present({ entry: found, value }: Reading): unknown {
    const entry = value === undefined ? undefined : found;
    if (!this.shown || !isSameEntry(this.shown.entry, entry)) {
      this.shown = { entry, value: this.source.orDefault(value) };
    }
    return this.shown.value;
  }

  private readingOf(entry: StoredEntry | undefined, allowExpired: boolean): Reading {
    const { view, options } = this.source;
    const aged = entry && withMaxAge(entry, maxAgeOf(options));
    const isShown = aged && (allowExpired || !isExpired(aged, view.core.config.clock()));
    return { entry, value: isShown ? decode(view, entry, options.codec, false)?.value : undefined };
  }
}

function isSameEntry(a: StoredEntry | undefined, b: StoredEntry | undefined): boolean {
  return a === b || (a !== undefined && b !== undefined && a.typeId !== NO_TYPE && sameValue(a, b));
}
