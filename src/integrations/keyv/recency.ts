/** How many keys one generation holds. A store may hold far more keys than this process should. */
const GENERATION = 50_000;

/** The order in which this process last used keys, for eviction. It forgets the oldest. */
export class Recency {
  private newer = new Map<string, number>();
  private older = new Map<string, number>();
  private uses = 0;

  /** Higher for a later use, and 0 for none that is remembered. */
  of(key: string): number {
    return this.newer.get(key) ?? this.older.get(key) ?? 0;
  }

  /** Records a use of a key, or forgets one that has no entry. */
  note(key: string, exists: boolean): void {
    this.older.delete(key);
    if (exists) this.newer.set(key, ++this.uses);
    else this.newer.delete(key);
    if (this.newer.size === GENERATION) [this.older, this.newer] = [this.newer, new Map()];
  }
}
