// Keeps a file's list of problems up to date, for the app to show.

import type { CacheError } from '../../../base/errors.js';
import type { Logger } from '../../../base/logger.js';
import { describeProblem, type FileProblem } from '../../../base/problems.js';
import type { CacheFile } from '../state/file-state.js';

/** Lists a file that does not parse, and is still as it was found. */
export function reportDamage({ problems }: CacheFile, { cause }: CacheError): void {
  const message = 'The settings file is damaged, so its latest changes may not be in use.';
  const { line, column } = Object(cause) as FileProblem;
  problems?.set([line && column ? { message, line, column } : { message }]);
}

/** The problem of a file that has been replaced. It lasts until someone else changes the file. */
export function restoredFrom(keptAs: string, isReset: boolean): FileProblem {
  const outcome = isReset ? 'reset' : 'restored';
  return { message: `The settings file was damaged, and has been ${outcome}.`, keptAs };
}

/** The listed problem of a restored file, if there is one. */
export function lastRestore({ problems }: CacheFile): FileProblem[] {
  return problems?.list.filter(({ keptAs }) => keptAs !== undefined) ?? [];
}

/** Logs the typos that are not listed yet. */
export function logNewTypos(
  cache: CacheFile,
  found: FileProblem[],
  path: string,
  log: Logger,
): void {
  if (!cache.problems) return;
  const known = new Set(cache.problems.list.map(({ message }) => message));
  const typos = found.filter(({ message, line }) => line !== undefined && !known.has(message));
  if (typos.length > 0)
    log(`${path} has a typo. ${typos.slice(0, 5).map(describeProblem).join(' ')}`);
}
