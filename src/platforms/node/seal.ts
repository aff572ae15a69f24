// The journal stays open between writes, and an open descriptor passes the lock's fence. So a
// takeover appends a seal, and a line counts only if it was there before the first seal. An appended
// line shows that by its place. A line in padding always lies before the seal, so there the seal
// names the offset from which a line is late.

import fs from 'node:fs';
import { JOURNAL_SEAL, lateOffset, sealAt } from '../../backends/json-file/format/journal-seal.js';
import { closing, openExisting, readAt, writeAll } from './descriptor.js';
import { attempt, unless } from './errno.js';
import { findPadding } from './padding.js';

/** Appends the seal to a journal, if there is one. `journal` is a route through the lock. */
export function sealJournal(journal: string): void {
  // Nobody can have a folder or a symlink open as their journal.
  const descriptor = unless(['ENOENT', 'EISDIR', 'ELOOP'], () => openExisting(journal, 'append'));
  if (descriptor === undefined) return;
  closing(descriptor, () => {
    const offset = findPadding(descriptor);
    // After a pause that cost the evictor its place, this may be a later holder's padding.
    if (offset !== undefined && !fs.existsSync(journal)) return;
    writeAll(descriptor, Buffer.from(offset === undefined ? JOURNAL_SEAL : sealAt(offset)));
  });
}

/**
 * Decides for good whether a line that was written into padding counts. The writer seals the journal
 * against it, and then goes by the first seal, which may be that of a takeover.
 */
export function isLineInTime(appending: number, offset: number, length: number): boolean {
  attempt(() => writeAll(appending, Buffer.from(sealAt(offset))));
  // Or a power cut could keep a void line and lose its seal.
  fs.fdatasyncSync(appending);
  const rest = readAt(appending, offset, Math.max(fs.fstatSync(appending).size - offset, 0));
  const seal = rest.indexOf(JOURNAL_SEAL);
  const late = seal < 0 ? undefined : lateOffset(rest.subarray(seal + JOURNAL_SEAL.length));
  if (late === offset || late === offset + length) return late !== offset;
  throw new Error('the journal changed during a write');
}
