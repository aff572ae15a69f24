// Windows ends a session with no quit, and tells only the app's windows.

import * as electron from 'electron';
import { attempt } from '../../node/errno.js';
import { listenLast } from '../../node/process/last-listener.js';
import { saveAllNow, saveAsAtExit } from '../../node/process/process-end.js';

/** Saves when the session ends, through whichever windows the app has. */
export class SessionEnd {
  private readonly windows = new Set<electron.BaseWindow>();
  private readonly flush: () => void;
  private readonly onLastClosed: () => void;

  /** `flush` is called when the session may end, and `onLastClosed` when no window is left to tell. */
  constructor(flush: () => void, onLastClosed: () => void) {
    this.flush = flush;
    this.onLastClosed = onLastClosed;
    attempt(() => electron.app.on('browser-window-created', (_, window) => this.follow(window)));
    this.findWindows();
  }

  /** Follows any new window, as no event announces a `BaseWindow`. Returns whether there is any. */
  findWindows(): boolean {
    attempt(() => {
      if (!electron.app.isReady()) return;
      for (const window of electron.BaseWindow.getAllWindows()) this.follow(window);
    });
    return this.windows.size > 0;
  }

  private follow(window: electron.BaseWindow): void {
    if (this.windows.has(window)) return;
    this.windows.add(window);
    window.on('query-session-end', this.flush);
    // After `session-end` the process can be killed at once, so these saves are synchronous. What has
    // resolved does not wait for the app's listeners, which may throw. The last save has their writes.
    window.on('session-end', () => saveAllNow());
    listenLast(window, 'session-end', saveAsAtExit);
    window.on('closed', () => {
      this.windows.delete(window);
      if (this.windows.size === 0) this.onLastClosed();
    });
  }
}
