/**
 * Ends a journal: readers ignore all that follows it. Whoever takes the lock from its holder appends
 * this, because that holder may still have the journal open. It begins with a line break, so that it
 * is a line of its own after a torn one.
 */
export const JOURNAL_SEAL = '\n{"sealed":true}\n';
