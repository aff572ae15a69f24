// What `settings.problems` lists. A new kind of problem is one more function in `SOURCES`.

import { quote } from '../base/errors.js';
import { isPlainObject } from '../base/json.js';
import { type FileProblem, MOST_PROBLEMS, type SettingsProblem } from '../base/problems.js';
import { misspelledNames } from './misspelled.js';
import type { Resolved, Rules } from './rules.js';
import { childOf, isContainer, isSame, type Path } from './trees.js';

/** All that the problems are worked out from. */
export interface Evidence {
  readonly file: readonly FileProblem[];
  /** Set while the defaults stand in for settings that could not be loaded. */
  readonly isUnread: boolean;
  readonly state: Resolved;
  readonly rules: Rules;
}

const SOURCES: ((evidence: Evidence) => SettingsProblem[])[] = [
  unread,
  inFile,
  misspelled,
  refused,
];

/** What is wrong with some settings. */
export function findProblems(evidence: Evidence): SettingsProblem[] {
  return SOURCES.flatMap((source) => source(evidence).slice(0, MOST_PROBLEMS));
}

function unread({ isUnread }: Evidence): SettingsProblem[] {
  if (!isUnread) return [];
  return [{ message: 'The saved settings cannot be read, so the default settings are in use.' }];
}

function inFile({ file }: Evidence): SettingsProblem[] {
  return file.map(({ keptAs, ...problem }) => {
    if (keptAs === undefined) return problem;
    return { ...problem, message: `${problem.message} The original is kept as ${keptAs}.` };
  });
}

function misspelled({ state, rules }: Evidence): SettingsProblem[] {
  return misspelledNames(state, rules).map(({ path, meant }) => {
    const name = path.join('.');
    const nested = `${meant.map(quote).join(': { ')}: …${' }'.repeat(meant.length - 1)}`;
    const advice = meant.length > 1 ? `Write it as ${nested}` : `It is spelt ${meant.map(quote)}`;
    return { message: `${quote(name)} is not a setting. ${advice}.`, name };
  });
}

/** The schema's own messages are left out, since they may quote the value. */
function refused({ state, rules }: Evidence): SettingsProblem[] {
  if (!state.problem) return [];
  const explained = new Set(misspelledNames(state, rules).map(({ path }) => path.join('.')));
  return refusedParts(state.full, state.valid, rules.defaults, [])
    .filter((path) => !explained.has(path.join('.')))
    .map((path) => {
      const name = path.join('.');
      const kind = rules.kindAt?.(path);
      const fault = kind ? `must be ${kind}` : 'has a value that this app does not accept';
      return { message: `${quote(name)} ${fault}, so it is ignored.`, name };
    });
}

/** The parts of `stored` that `valid` has given up. */
function refusedParts(stored: unknown, valid: unknown, fallback: unknown, path: Path): Path[] {
  if (isSame(stored, valid)) return [];
  const areObjects = isPlainObject(stored) && isPlainObject(valid);
  // A list that has given way to its default is refused as a whole.
  const areLists = Array.isArray(stored) && Array.isArray(valid) && !isSame(valid, fallback);
  if (!isContainer(stored) || !(areObjects || areLists)) return [path];
  const parts = Object.keys(stored).flatMap((name) =>
    refusedParts(stored[name], childOf(valid, name), childOf(fallback, name), [...path, name]),
  );
  return parts.length > 0 ? parts : [path];
}
