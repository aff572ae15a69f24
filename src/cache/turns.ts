/** The keys that a call touches, or `undefined` if it could touch any. */
export type Reach = readonly string[] | undefined;

/**
 * Keeps calls in order around those of several steps. A backend orders single calls, but an update
 * is a read and then a write, and no later call on its key may get in between.
 */
export class Turns {
  private readonly byKey = new Map<string, Promise<void>>();
  private overAll: Promise<void> | undefined;

  /** Whether no call has a turn, so that any can be made at once. */
  get isFree(): boolean {
    return !this.overAll && this.byKey.size === 0;
  }

  /** Makes a single call: at once, unless an earlier one within its reach still has its turn. */
  pass<T>(reach: Reach, call: () => Promise<T>): Promise<T> {
    if (this.isFree) return call();
    return this.hold(reach, (release) => {
      const result = call();
      release();
      return result;
    });
  }

  /** Stands for the latest call on a key, until its turn ends or any later call reaches the key. */
  lastOn(key: string): object | undefined {
    return this.byKey.get(key);
  }

  /** Runs `task` in its turn. Later calls wait until it ends or calls `release`. */
  async hold<T>(reach: Reach, task: (release: () => void) => Promise<T>): Promise<T> {
    const onKeys = reach ? reach.map((key) => this.byKey.get(key)) : [...this.byKey.values()];
    const earlier = [this.overAll, ...onKeys].filter(Boolean);
    let release!: () => void;
    const turn = new Promise<void>((resolve) => {
      release = () => {
        for (const key of reach ?? []) if (this.byKey.get(key) === turn) this.byKey.delete(key);
        if (this.overAll === turn) this.overAll = undefined;
        resolve();
      };
    });
    if (reach) for (const key of reach) this.byKey.set(key, turn);
    else {
      this.byKey.clear();
      this.overAll = turn;
    }
    try {
      if (earlier.length > 0) await Promise.all(earlier);
      return await task(release);
    } finally {
      release();
    }
  }
}
