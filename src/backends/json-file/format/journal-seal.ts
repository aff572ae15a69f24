import { fromCharCodes } from '../../../base/utf8.js';

/**
 * Ends a journal: readers ignore all that follows it. Whoever takes the lock from its holder appends
 * this, because that holder may still have the journal open. It begins with a line break, so that it
 * is a line of its own after a torn one.
 */
export const JOURNAL_SEAL = '\n{"sealed":true}\n';

/** The seal for a padded journal, where a line written at `offset` is late though it comes first. */
export function sealAt(offset: number): string {
  return `${JOURNAL_SEAL}{"late":${offset}}\n`;
}

/** The offset that a seal names, given what follows `JOURNAL_SEAL`. */
export function lateOffset(rest: Uint8Array): number | undefined {
  const digits = /^\{"late":(\d+)\}/.exec(fromCharCodes(rest.subarray(0, 32)))?.[1];
  return digits === undefined ? undefined : Number(digits);
}
