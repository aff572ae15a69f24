// A holder is a folder in the lock. Its name says who made it, and its time when they last ran.

import fs from 'node:fs';
import path from 'node:path';
import { attempt, hasCode } from './errno.js';

/** How long a holder may go without a sign of life. It doubles each time a commit loses the lock. */
export const LEASE_MS = 700;

let pidSpace: number | undefined;

/** A new holder's name. */
export function holderName(lease: number): string {
  return `${process.pid}-${lease}-${ownPidSpace()}-${randomText()}`;
}

/** Gives a sign of life. Answers whether the holder is still there. */
export function touch(holder: string): boolean {
  return attempt(() => fs.utimesSync(holder, new Date(), new Date()));
}

/** Whether a holder's process is dead, or has been quiet for longer than its lease. */
export function isAbandoned(holder: string): boolean {
  const [pid = 0, lease = 0, space] = path.basename(holder).split('-').map(Number);
  if (space === ownPidSpace() && !isRunning(pid)) return true;
  // In either direction, since the clock may have been set back.
  return Math.abs(Date.now() - fs.statSync(holder).mtimeMs) > (lease || LEASE_MS);
}

/** Removes a holder. The rename fences it off in one step; deleting its files could take many. */
export function evict(holder: string): void {
  const aside = path.join(path.dirname(holder), `evicted-${randomText()}`);
  const isMoved = attempt(() => fs.renameSync(holder, aside));
  attempt(() => fs.rmSync(isMoved ? aside : holder, { recursive: true, force: true }));
}

/** A process id means nothing in another container, where a live holder would look dead. */
function ownPidSpace(): number {
  if (pidSpace === undefined) {
    pidSpace = 0;
    attempt(() => {
      if (process.platform === 'linux') pidSpace = fs.statSync('/proc/self/ns/pid').ino;
    });
  }
  return pidSpace;
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return !hasCode(error, 'ESRCH');
  }
}

function randomText(): string {
  return Math.random().toString(36).slice(2);
}
