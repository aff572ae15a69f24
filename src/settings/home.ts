// What settings know of the cache that holds them, and that the cache itself has no use for.

import type { CacheEntry, StoredEntry } from '../backends/backend.js';
import { sharedKey } from '../base/copies.js';
import type { Steps } from '../base/steps.js';
import type { CacheCore } from '../cache/core/cache-core.js';

/** A property of the cache's core, so that another copy of this package finds it too. */
const HOME = /* @__PURE__ */ sharedKey('SettingsHome.1');

/** A cache, as its settings see it. The opener of a file or of a window fills it in. */
export interface Home {
  /** Whether the file is `plainJson`: nothing but settings, for people to edit. */
  isPlain?: boolean;
  /** What has been imported into the settings under a key, with `added` recorded too. */
  imports?(key: string, added?: string[]): Steps<string[]>;
  /** The settings that are open on it. */
  readonly open: Set<OpenSettings>;
}

/** Settings that are open under a key. */
export interface OpenSettings {
  readonly fullKey: string;
  /** Whether their schema finds no new fault in `after`. */
  accepts(before: StoredEntry, after: CacheEntry): boolean;
}

/** The one {@link Home} of a cache. */
export function homeOf(core: CacheCore): Home {
  if (!(HOME in core)) Object.defineProperty(core, HOME, { value: { open: new Set() } });
  return Reflect.get(core, HOME);
}

/** The settings that are open under a key. */
export function settingsAt(core: CacheCore, key: string): OpenSettings[] {
  return [...homeOf(core).open].filter(({ fullKey }) => fullKey === key);
}
