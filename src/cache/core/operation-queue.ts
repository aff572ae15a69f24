/** The keys that an operation touches, or `undefined` if it could touch any. */
export type TouchedKeys = readonly string[] | undefined;

/**
 * Keeps operations on the same key in order. A backend orders single calls, but an update is a read
 * and then a write, and no later call on its key may get in between.
 */
export class OperationQueue {
  /** The latest operation on each key. Each promise resolves when the next may start. */
  private readonly lastByKey = new Map<string, Promise<void>>();
  private lastOnAllKeys: Promise<void> | undefined;

  /** Whether nothing is queued, so that any call can be made at once. */
  get isEmpty(): boolean {
    return !this.lastOnAllKeys && this.lastByKey.size === 0;
  }

  /** Identifies the latest operation on a key, until it ends or another is queued behind it. */
  lastOn(key: string): object | undefined {
    return this.lastByKey.get(key);
  }

  /** Makes one backend call after earlier operations on its keys. Later ones need not await it. */
  call<T>(keys: TouchedKeys, call: () => Promise<T>): Promise<T> {
    if (this.isEmpty) return call();
    return this.exclusive(keys, (release) => {
      const result = call();
      release();
      return result;
    });
  }

  /** Runs `task` after earlier operations on its keys. Later ones wait until it ends or releases. */
  async exclusive<T>(keys: TouchedKeys, task: (release: () => void) => Promise<T>): Promise<T> {
    const { lastByKey } = this;
    const onKeys = keys ? keys.map((key) => lastByKey.get(key)) : [...lastByKey.values()];
    const earlier = [this.lastOnAllKeys, ...onKeys].filter(Boolean);
    let release!: () => void;
    const released = new Promise<void>((resolve) => {
      release = () => {
        for (const key of keys ?? []) if (lastByKey.get(key) === released) lastByKey.delete(key);
        if (this.lastOnAllKeys === released) this.lastOnAllKeys = undefined;
        resolve();
      };
    });
    if (keys) for (const key of keys) lastByKey.set(key, released);
    else {
      lastByKey.clear();
      this.lastOnAllKeys = released;
    }
    try {
      if (earlier.length > 0) await Promise.all(earlier);
      return await task(release);
    } finally {
      release();
    }
  }
}
