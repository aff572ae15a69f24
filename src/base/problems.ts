import { jsonEqual } from './json.js';
import { Listeners, type Unsubscribe } from './listeners.js';
import { ignore } from './logger.js';

/** Something that is wrong with the stored settings. */
export interface SettingsProblem {
  /** One or two sentences in English, for the app's users. They quote no value. */
  readonly message: string;
  /** The dot path of the setting, as it is spelt in the file. */
  readonly name?: string;
  /** The line of a typo, from 1. */
  readonly line?: number;
  /** Its column, from 1. */
  readonly column?: number;
}

/** Something that is wrong with a file. Its message has no path, so a window may be told it. */
export interface FileProblem extends SettingsProblem {
  /** Where the original is kept, if the file was restored. */
  readonly keptAs?: string;
}

/** The most problems that one source lists. */
export const MOST_PROBLEMS = 100;

/** What is wrong with a file now. */
export class FileProblems {
  list: readonly FileProblem[] = [];
  private readonly listeners = new Listeners<void>(ignore);

  set(list: readonly FileProblem[]): void {
    if (jsonEqual(list, this.list)) return;
    this.list = list;
    this.listeners.emit();
  }

  /** `listener` is called at once, which may be in the middle of a load or a save. */
  watch(listener: () => void): Unsubscribe {
    return this.listeners.add(listener);
  }
}

/** A problem with its place, for a log or a terminal. */
export function describeProblem({ message, line, column }: SettingsProblem): string {
  return line === undefined ? message : `At line ${line}, column ${column}: ${message}`;
}
