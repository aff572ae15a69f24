import type { FileProblem } from '../../../base/problems.js';
import type { CacheEntry } from '../../backend.js';
import type { FileContent, Renderable } from './content.js';
import { parseCacheFile } from './parse.js';
import { renderFile } from './render.js';
import { salvage } from './salvage.js';

/** How entries are laid out in their file. Pass `plainJson`, or leave the option out. */
export interface FileFormat {
  /** What the format is called. */
  readonly name: string;
  /**
   * @internal What `.bak` holds: as a rule the `previous` file, or always the `current` one, with any
   * valid edit by hand. The second is for a file that a person's typo may damage at any time.
   */
  readonly backup: 'previous' | 'current';
  /** @internal Whether changes may wait in a journal, where a reader of the file does not see them. */
  readonly canHaveJournal: boolean;
  /** @internal Throws `FILE_CORRUPT`, `NOT_A_CACHE_FILE` or `UNSUPPORTED_VERSION`. */
  parse(bytes: Uint8Array, path: string): FileContent;
  /** @internal What can be read of a damaged file, completed from an earlier state, if that is of use. */
  salvage?(bytes: Uint8Array, earlier: FileContent | undefined): FileContent | undefined;
  /** @internal */
  render(content: Renderable): Uint8Array;
  /** @internal For a format that keeps text which it cannot read. `earlier` has the last good values. */
  review?(bytes: Uint8Array, earlier: Renderable['rows']): Review;
  /** @internal The entry as the file will give it back. Throws for one that it cannot hold. */
  admit?(entry: CacheEntry): CacheEntry;
}

/** What is wrong with a file that parses, and what its backup is to hold. */
export interface Review {
  backup: Uint8Array;
  problems: FileProblem[];
}

/** The default format: any entries, one a line. */
export const cacheFormat: FileFormat = {
  name: 'cache',
  backup: 'previous',
  canHaveJournal: true,
  parse: parseCacheFile,
  salvage,
  render: renderFile,
};

/** Fields of a settings file that are no settings. electron-store records its migrations in the last. */
export const RESERVED_NAMES: readonly string[] = [
  '$version',
  '$schema',
  '$imported',
  '__internal__',
];
