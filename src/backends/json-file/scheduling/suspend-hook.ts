import type { Unsubscribe } from '../../../base/listeners.js';
import type { BackgroundSaves } from './background-saves.js';
import type { Member } from './member.js';

/**
 * Has a file saved when the app goes to the background. There is one for all its backends, since each
 * Fast Refresh opens another. It outlasts their saves: some platforms are slow to add a listener.
 */
export class SuspendHook {
  private readonly seats: ReadonlyMap<Member, { saves: BackgroundSaves }>;
  private remove: Unsubscribe | undefined;

  constructor(seats: ReadonlyMap<Member, { saves: BackgroundSaves }>) {
    this.seats = seats;
  }

  /** Call this when a backend has come or gone. */
  update(): void {
    const member = [...this.seats.keys()].find(savesLater);
    if (member) {
      this.remove ??= member.config.fs.onSuspend?.(() => this.saveAll());
    } else {
      this.remove?.();
      this.remove = undefined;
    }
  }

  private async saveAll(): Promise<void> {
    const seats = [...this.seats].filter(([member]) => savesLater(member));
    await Promise.all(seats.map(([, { saves }]) => saves.saveNow()));
  }
}

function savesLater({ config }: Member): boolean {
  return config.writeDelay !== undefined || config.journal;
}
