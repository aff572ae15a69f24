import type { Listeners } from '../../../base/listeners.js';
import type { FileProblems } from '../../../base/problems.js';
import type { ChangeEvent } from '../../backend.js';
import type { FileConfig } from '../options.js';

/** One backend, as the file that it shares with others knows it. */
export interface Member {
  readonly config: FileConfig;
  readonly listeners: Listeners<ChangeEvent>;
  readonly problems: FileProblems;
}
