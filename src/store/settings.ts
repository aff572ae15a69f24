// A store's settings keep no app from starting. While their file cannot be used, they show the
// defaults and list a problem. The file's own rules keep a write from replacing what it could not read.

import { CacheError, messageOf } from '../base/errors.js';
import { ignore } from '../base/logger.js';
import { pickOptions } from '../base/options.js';
import { runAsync, type Steps, wait } from '../base/steps.js';
import { backgroundTimer } from '../base/timers.js';
import type { Entry } from '../cache/core/edits.js';
import type { CacheView } from '../cache/view.js';
import { expectImport } from '../settings/early-changes.js';
import type { SettingsEntry } from '../settings/entry.js';
import {
  type AnySettingsOptions,
  createEntry,
  createSettings,
  runImportFrom,
  SETTINGS_OPTIONS,
} from '../settings/settings.js';
import type { ImportResult } from '../settings/types.js';
import { rulesOfStore } from './kinds.js';
import type { SettingsMove } from './move.js';
import { withDefaults } from './options.js';

const FIRST_RETRY_MS = 1000;
const LONGEST_RETRY_MS = 10_000;

/** An import that has started, if one was asked for. */
export type Importing = { result: Promise<ImportResult> } | undefined;

/** How a platform's store reaches its settings. */
export interface SettingsAccess {
  /** Reads the entry without waiting. */
  readSync(key: string): Entry;
  /** It starts before `importFrom`, once the entry is read. */
  move?: SettingsMove | undefined;
  /** Runs the platform's own import. */
  importOwn?: ((entry: SettingsEntry, found: Entry) => Steps<Importing>) | undefined;
}

/** Opens the settings in a cache of their own. */
export function* openStoreSettings(
  view: CacheView,
  given: AnySettingsOptions | undefined,
  access: SettingsAccess,
): Steps<object> {
  const options = withDefaults<AnySettingsOptions>(
    { allowNewerVersion: true },
    given ? pickOptions(given, SETTINGS_OPTIONS) : { defaults: {} },
  );
  const entry = createEntry(view, options, rulesOfStore);
  const load = (): Steps<Importing> => loadInto(entry, options, access);
  const settings = createSettings(entry);
  let importing: Importing;
  try {
    importing = yield* load();
  } catch (error) {
    if (!isSurvivable(error, options)) {
      entry.stop();
      throw error;
    }
    view.core.config.log(`${messageOf(error)} The default settings are in use.`, error);
    entry.startUnread();
    access.move?.postpone(entry);
    const loading = keepTrying(entry, load).finally(expectImport(entry));
    const isAskedFor = options.importFrom !== undefined || access.importOwn !== undefined;
    if (isAskedFor) importing = { result: loading.then((later) => later?.result as never) };
    (importing?.result ?? loading).catch(ignore);
  }
  return importing ? Object.assign(settings, { imported: importing.result }) : settings;
}

function* loadInto(
  entry: SettingsEntry,
  options: AnySettingsOptions,
  access: SettingsAccess,
): Steps<Importing> {
  const { view, fullKey } = entry;
  const found = yield* wait((isSync) =>
    isSync ? access.readSync(fullKey) : view.core.read([fullKey]).then(([stored]) => stored),
  );
  entry.showFound(found);
  // The move comes before the file is made, since a file that exists needs none.
  if (access.move) yield* access.move.start(entry, found);
  const saving = entry.saveOpened(found);
  yield (isSync) => (isSync ? undefined : saving);
  const fromOption = yield* runImportFrom(entry, found, options);
  const own = access.importOwn && (yield* access.importOwn(entry, found));
  return own ?? fromOption;
}

/** What is wrong with the app's own set-up will not mend, and its developer must see it. */
function isSurvivable(error: unknown, { allowNewerVersion }: AnySettingsOptions): boolean {
  if (!(error instanceof CacheError)) return false;
  if (error.code === 'UNSUPPORTED_VERSION') return allowNewerVersion === true;
  return !['INVALID_OPTION', 'INVALID_KEY', 'ACCESS_DENIED', 'CLOSED'].includes(error.code);
}

/** Loads until that works, or rejects once the settings are closed. */
async function keepTrying(entry: SettingsEntry, load: () => Steps<Importing>): Promise<Importing> {
  const { core } = entry.view;
  for (let delay = FIRST_RETRY_MS; ; delay = Math.min(delay * 2, LONGEST_RETRY_MS)) {
    await nextChance(entry, delay);
    entry.checkOpen();
    try {
      await core.reload();
      return await runAsync(load());
    } catch {
      // It was logged the first time, and the problem stays listed.
    }
  }
}

/** Resolves after `delay`, or as soon as a change to the entry shows that the file can be read. */
function nextChance({ view, fullKey }: SettingsEntry, delay: number): Promise<void> {
  return new Promise((resolve) => {
    const wake = (): void => {
      cancelTimer();
      stopWatching();
      resolve();
    };
    const cancelTimer = backgroundTimer(wake, delay);
    const stopWatching = view.core.watch(wake, [fullKey]);
  });
}
