import { SEPARATOR } from '../keys/names.js';

interface Counts {
  hits: number;
  misses: number;
}

/** How many namespaces have counts of their own. An app may make one for each request. */
const MAX_NAMESPACES = 4096;

/** Hits and misses, by namespace prefix. */
export class HitCounts {
  private readonly byPrefix = new Map<string, Counts>();

  add(prefix: string, isHit: boolean): void {
    const counts = this.of(prefix);
    if (isHit) counts.hits++;
    else counts.misses++;
    while (this.byPrefix.size > MAX_NAMESPACES) this.mergeLeastUsed();
  }

  /** The sums for a namespace and all below it. */
  under(prefix: string): Counts {
    const totals = { hits: 0, misses: 0 };
    for (const [other, counts] of this.byPrefix)
      if (other.startsWith(prefix)) addTo(totals, counts);
    return totals;
  }

  private of(prefix: string): Counts {
    let counts = this.byPrefix.get(prefix);
    if (!counts) {
      counts = { hits: 0, misses: 0 };
      this.byPrefix.set(prefix, counts);
    }
    return counts;
  }

  /** Moves the counts of half the namespaces to their parents, whose sums so stay right. */
  private mergeLeastUsed(): void {
    const leastUsed = [...this.byPrefix]
      .sort(([, a], [, b]) => a.hits + a.misses - b.hits - b.misses)
      .slice(0, MAX_NAMESPACES / 2);
    for (const [prefix, counts] of leastUsed) {
      this.byPrefix.delete(prefix);
      const parent = prefix.slice(0, prefix.lastIndexOf(SEPARATOR, prefix.length - 2) + 1);
      addTo(this.of(parent), counts);
    }
  }
}

function addTo(totals: Counts, { hits, misses }: Counts): void {
  totals.hits += hits;
  totals.misses += misses;
}
