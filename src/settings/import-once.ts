// Brings the values of another store into settings, once. The record of that lies in the settings'
// entry, so that one write holds both. A copy beside the file outlives `cache.clear()`.

import type { CacheEntry } from '../backends/backend.js';
import { CacheError, messageOf } from '../base/errors.js';
import { isPlainObject } from '../base/json.js';
import { ignore } from '../base/logger.js';
import { ifPossible, isPromiseLike, runAsync, type Steps, wait } from '../base/steps.js';
import type { Change, SettingsEntry } from './entry.js';
import { homeOf } from './home.js';
import { importBeneath, readImport } from './importing.js';
import type { ImportResult } from './types.js';

/** Where values come from. */
export interface ImportSource {
  /** What it is called in messages. */
  name: string;
  /** What the record knows it by. Any one of them will do. */
  ids: string[];
  /** Its values and any further ids, or `undefined` if it may have some later. It throws a `CacheError`. */
  read(isKnown: (id: string) => boolean): Steps<Found | undefined>;
}

/** What a source has. */
export interface Found {
  values: object | undefined;
  ids?: string[];
  /** Whether a top-level object is as the user had it, and so takes no field from the defaults. */
  isWhole?(value: unknown): boolean;
}

/**
 * Runs the option `importFrom`. A synchronous opener cannot wait for a promise that it returns, so
 * there the import follows in the background.
 */
export function* importFromOption(
  entry: SettingsEntry,
  stored: CacheEntry | undefined,
  importFrom: () => unknown,
): Steps<{ result: Promise<ImportResult> }> {
  let promised: Promise<unknown> | undefined;
  const postpone = (promise: PromiseLike<unknown>): void => {
    promised = Promise.resolve(promise);
    promised.catch(ignore);
  };
  const atOnce = yield* importAtOpening(entry, stored, sourceOf(importFrom, postpone));
  if (!promised) return atOnce;
  const later = runAsync(
    importAtOpening(
      entry,
      stored,
      sourceOf(() => promised, ignore),
    ),
  );
  return { result: later.then(({ result }) => result) };
}

function sourceOf(
  importFrom: () => unknown,
  postpone: (promise: PromiseLike<unknown>) => void,
): ImportSource {
  return {
    name: 'importFrom',
    ids: ['importFrom'],
    *read() {
      try {
        const values = yield* wait(() => importFrom());
        if (values === undefined || values === null) return { values: undefined };
        if (isPromiseLike(values)) return void postpone(values);
        if (isPlainObject(values)) return { values };
        throw new Error('it must return an object');
      } catch (cause) {
        const message = `importFrom failed, and nothing was imported: ${messageOf(cause)}`;
        throw new CacheError('MIGRATION_FAILED', message, { cause });
      }
    },
  };
}

/**
 * Reads the source unless it was imported before, and shows its values. `result` settles when they
 * are saved. If that fails with an error that `isTolerated`, they stay in use.
 */
export function* startImport(
  entry: SettingsEntry,
  stored: CacheEntry | undefined,
  source: ImportSource,
  isTolerated: (error: CacheError) => boolean,
): Steps<{ result: Promise<ImportResult> }> {
  const { imports } = homeOf(entry.view.core);
  const copied = imports ? yield* imports(entry.fullKey) : [];
  const known = [...recordIn(stored), ...copied];
  const isKnown = (id: string): boolean => known.includes(id);
  const found = source.ids.some(isKnown) ? undefined : yield* source.read(isKnown);
  const ids = [...source.ids, ...(found?.ids ?? [])];
  if (ids.some(isKnown)) {
    const copying = copyRecord(entry, [...recordIn(stored), ...ids]);
    return { result: copying.then(() => ({ status: 'already-imported', skipped: [] })) };
  }
  if (!found) return { result: Promise.resolve({ status: 'not-found', skipped: [] }) };

  const old = readImport(entry, found.values ?? {}, 0, found.isWhole ?? (() => true));
  let result!: ImportResult;
  const change: Change = (now) => {
    result = { status: 'already-imported', skipped: [] };
    if (recordIn(now).some((id) => ids.includes(id))) return {};
    const { resolved, skipped } = importBeneath(old, now, entry.rules);
    result = { status: found.values ? 'imported' : 'not-found', skipped };
    return { ...resolved, extra: { ...now.extra, imported: [...recordIn(now), ...ids] } };
  };
  const save = async (): Promise<ImportResult> => {
    const { core } = entry.view;
    entry.unsaved.delete(source.name);
    try {
      await entry.commit(change, {
        onFailure(error) {
          if (isTolerated(error as CacheError)) keepUntilSaved(entry, source.name, change, ids);
        },
      });
      // The app may delete the old data next, so `writeDelay` must not hold this back.
      await (core.isClosed ? core.close() : core.flush());
    } catch (error) {
      if (!isTolerated(error as CacheError)) throw error;
      core.config.log(
        `The import of ${source.name} is in use, but not saved: ${messageOf(error)}`,
        error,
      );
      return { status: 'not-saved', skipped: result.skipped };
    }
    await copyRecord(entry, ids);
    return result;
  };
  return { result: save() };
}

/**
 * `startImport` for an option of an opener, where a failure is logged and keeps no app from starting.
 * Its `result` needs no handler.
 */
export function* importAtOpening(
  entry: SettingsEntry,
  stored: CacheEntry | undefined,
  source: ImportSource,
): Steps<{ result: Promise<ImportResult> }> {
  let result: Promise<ImportResult>;
  try {
    ({ result } = yield* startImport(entry, stored, source, isNoFaultOfValues));
  } catch (error) {
    result = Promise.reject(error);
  }
  result.catch((error: unknown) => entry.view.core.config.log(messageOf(error), error));
  return { result };
}

/** Values that no save can take must not join every later one. */
function isNoFaultOfValues({ code }: CacheError): boolean {
  return code !== 'ENCODE_FAILED' && code !== 'LIMIT_EXCEEDED';
}

function recordIn(content: Pick<CacheEntry, 'extra'> | undefined): string[] {
  const imported = content?.extra?.imported;
  return Array.isArray(imported) ? imported : [];
}

/** A failure is no error, since the next start tries again. */
async function copyRecord(entry: SettingsEntry, ids: string[]): Promise<void> {
  const { imports, isPlain } = homeOf(entry.view.core);
  const copied = imports && (await runAsync(ifPossible(imports(entry.fullKey, ids))));
  // In a file that people read, the record stays only until the copy is made.
  if (copied && isPlain && recordIn(entry.content).length > 0)
    await entry.commit(() => ({ extra: undefined })).catch(ignore);
}

function keepUntilSaved(entry: SettingsEntry, name: string, change: Change, ids: string[]): void {
  entry.unsaved.set(name, change);
  const stop = entry.view.core.watch(
    ({ changes }) => {
      if (!changes.some((saved) => recordIn(saved.entry).some((id) => ids.includes(id)))) return;
      entry.unsaved.delete(name);
      stop();
      void copyRecord(entry, ids);
    },
    [entry.fullKey],
  );
}
