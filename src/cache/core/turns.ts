/** The keys that an operation touches, or `undefined` if it could touch any. */
export type TouchedKeys = readonly string[] | undefined;

interface Turn {
  /** Resolves when the next may start. */
  ended: Promise<void>;
  owner: unknown;
}

/**
 * A lock for each key, granted in the order of the calls. A backend orders single calls, but an
 * update is a read and then a write, and no later call on its key may get in between.
 */
export class Turns {
  private readonly lastByKey = new Map<string, Turn>();
  private lastOnAllKeys: Turn | undefined;

  /** Whether no turn is taken, so that any call can be made at once. */
  get isIdle(): boolean {
    return !this.lastOnAllKeys && this.lastByKey.size === 0;
  }

  /** The owner of the last turn on a key, until that ends or another is queued behind it. */
  lastOwner(key: string): unknown {
    return this.lastByKey.get(key)?.owner;
  }

  /** Makes one backend call after the earlier turns on its keys. Later ones need not await it. */
  call<T>(keys: TouchedKeys, call: () => Promise<T>): Promise<T> {
    if (this.isIdle) return call();
    return this.hold(keys, (endTurn) => {
      const result = call();
      endTurn();
      return result;
    });
  }

  /** Runs `task` after the earlier turns on its keys. Later ones wait until it ends, or ends its turn. */
  async hold<T>(
    keys: TouchedKeys,
    task: (endTurn: () => void) => Promise<T>,
    owner?: unknown,
  ): Promise<T> {
    const earlier = this.lastOn(keys);
    const endTurn = this.queue(keys, owner);
    try {
      if (earlier.length > 0) await Promise.all(earlier);
      return await task(endTurn);
    } finally {
      endTurn();
    }
  }

  private lastOn(keys: TouchedKeys): Promise<void>[] {
    const { lastByKey } = this;
    const onKeys = keys ? keys.map((key) => lastByKey.get(key)) : [...lastByKey.values()];
    return [this.lastOnAllKeys, ...onKeys].flatMap((turn) => turn?.ended ?? []);
  }

  /** Adds a turn, and returns the function that ends it. */
  private queue(keys: TouchedKeys, owner: unknown): () => void {
    const { lastByKey } = this;
    let resolveEnded!: () => void;
    const ended = new Promise<void>((resolve) => {
      resolveEnded = resolve;
    });
    const turn = { ended, owner };
    if (keys) {
      for (const key of keys) lastByKey.set(key, turn);
    } else {
      lastByKey.clear();
      this.lastOnAllKeys = turn;
    }
    return () => {
      for (const key of keys ?? []) {
        if (lastByKey.get(key) === turn) lastByKey.delete(key);
      }
      if (this.lastOnAllKeys === turn) this.lastOnAllKeys = undefined;
      resolveEnded();
    };
  }
}
