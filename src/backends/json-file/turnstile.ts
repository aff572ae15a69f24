import { Mutex } from 'async-mutex';
import { backgroundTimer } from '../../base/timers.js';
import type { FileSystem } from './storage/file-system.js';

const turnstiles = new WeakMap<FileSystem, Map<string, Turnstile>>();

/** What all backends on one real path in this thread share: the mutex, and news of commits. */
export class Turnstile {
  /** Counts commits, so that a backend knows when another has changed the file. */
  commits = 0;
  /** Called after each commit. */
  readonly followers = new Set<(committer: unknown) => void>();
  private readonly mutex = new Mutex();
  private users = 0;
  private waiting = 0;
  private wake: (() => void) | undefined;

  /** The turnstile for a real path, and a function to call when done with it. */
  static join(fs: FileSystem, path: string): [Turnstile, () => void] {
    const byPath = turnstiles.get(fs) ?? new Map<string, Turnstile>();
    const turnstile = byPath.get(path) ?? new Turnstile();
    turnstiles.set(fs, byPath.set(path, turnstile));
    turnstile.users++;
    return [turnstile, () => --turnstile.users === 0 && byPath.delete(path)];
  }

  /** Runs `task` when every earlier one has ended. */
  run<T>(task: () => Promise<T>): Promise<T> {
    this.waiting++;
    this.wake?.();
    return this.mutex.runExclusive(() => {
      this.waiting--;
      return task();
    });
  }

  /** Lets the running task keep its turn for a while, but only until another wants it. */
  async linger(milliseconds: number): Promise<void> {
    if (this.waiting > 0) return;
    await new Promise<void>((resolve) => {
      const cancel = backgroundTimer(resolve, milliseconds);
      this.wake = () => resolve(cancel());
    });
    this.wake = undefined;
  }

  announceCommit(committer: unknown): void {
    this.commits++;
    for (const follower of this.followers) follower(committer);
  }
}
