// Apart from Node's openers, so that Electron does not load env-paths, which it never calls.

import { runSync } from '../../base/steps.js';
import { openFileSettings, type SyncOpenOptions } from '../../open/settings-sync.js';
import { type ImportSource, importAtOpening } from '../../settings/import-once.js';
import type { AnySettingsOptions } from '../../settings/settings.js';
import type { StorePlatform } from '../../store/file-store.js';
import { type ImportOptions, storeSource } from './electron-store/import.js';
import { nodeFileSystem } from './file-system.js';

/** The part of `openSettingsSync` that Node and Electron share. `guard` may wrap the import's source. */
export function openNodeSettings(
  file: string,
  options: SyncOpenOptions &
    AnySettingsOptions & { importElectronStore?: ImportOptions | undefined },
  ownNames: readonly string[] = [],
  guard?: (source: ImportSource) => ImportSource,
): object {
  const names = [...ownNames, 'importElectronStore'];
  return openFileSettings(file, nodeFileSystem, options, names, (entry, found) => {
    const old = options.importElectronStore;
    if (old === undefined) return {};
    const source = storeSource(entry, old);
    return { imported: runSync(importAtOpening(entry, found, guard?.(source) ?? source)).result };
  });
}

/** The import of electron-store's file that a store's options ask for, if any. */
export function importerOf(old: ImportOptions | undefined): StorePlatform['importOwn'] {
  if (old === undefined) return undefined;
  return (entry, found) => importAtOpening(entry, found, storeSource(entry, old));
}
