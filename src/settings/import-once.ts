// Brings the values of another store into settings, once. The record of that lies in the settings'
// entry, so that one write holds both. A copy beside the file outlives `cache.clear()`.

import type { CacheEntry } from '../backends/backend.js';
import { CacheError, messageOf } from '../base/errors.js';
import { isPlainObject } from '../base/json.js';
import { ignore } from '../base/logger.js';
import { ifPossible, isPromiseLike, runAsync, type Steps } from '../base/steps.js';
import { DueImport } from './due-import.js';
import type { Change, SettingsEntry } from './entry.js';
import { type ChangedName, importedIn, recordIn, withRecord } from './import-record.js';
import { type Import, importBeneath, keepBeneath, readImport } from './importing.js';
import type { ImportResult } from './types.js';

/** Where values come from. */
export interface ImportSource<Reading = Found | undefined> {
  /** What it is called in messages. */
  name: string;
  /** What the record knows it by. Any one of them will do. */
  ids: string[];
  /** Its values and any further ids, or `undefined` if it may have some later. It throws a `CacheError`. */
  read(isKnown: (id: string) => boolean): Reading;
}

/** What a source has. */
export interface Found {
  values: object | undefined;
  ids?: string[];
  /** Whether a top-level object is as the user had it, and so takes no field from the defaults. */
  isWhole?(value: unknown): boolean;
  /** Set if this package stored the values. They are then kept as they are, valid or not. */
  own?: { version: number; record: string[] };
}

/** A source that may answer with a promise. */
type AnySource = ImportSource<Found | Promise<Found> | undefined>;

/** An import that has begun. */
interface Started {
  result: Promise<ImportResult>;
}

/** Runs the option `importFrom`. */
export function importFromOption(
  entry: SettingsEntry,
  stored: CacheEntry | undefined,
  importFrom: () => unknown,
): Steps<Started> {
  const refuse = (cause: unknown): never => {
    const message = `importFrom failed, and nothing was imported: ${messageOf(cause)}`;
    throw new CacheError('MIGRATION_FAILED', message, { cause });
  };
  const check = (values: unknown): Found => {
    if (values === undefined || values === null) return { values: undefined };
    if (isPlainObject(values)) return { values };
    throw new Error('it must return an object');
  };
  const read = (): Found | Promise<Found> => {
    try {
      const values = importFrom();
      if (isPromiseLike(values)) return Promise.resolve(values).then(check).catch(refuse);
      return check(values);
    } catch (cause) {
      return refuse(cause);
    }
  };
  return importAtOpening(entry, stored, { name: 'importFrom', ids: ['importFrom'], read });
}

/**
 * Reads the source unless it was imported before, and shows its values. `result` settles when they
 * are saved. If that fails with an error that `isTolerated`, they stay in use.
 */
export function* startImport(
  entry: SettingsEntry,
  stored: CacheEntry | undefined,
  source: AnySource,
  isTolerated: (error: CacheError) => boolean,
): Steps<Started> {
  const due = new DueImport(entry, source.name, source.ids);
  const known = importedIn(stored);
  const isKnown = (id: string): boolean => known.includes(id);
  const postponeAndFail = async (error: unknown): Promise<never> => {
    await due.postpone();
    throw error;
  };

  const take = (found: Found | undefined): Promise<ImportResult> => {
    due.ids.push(...(found?.ids ?? []));
    if (due.ids.some(isKnown)) {
      const copying = due.finish([...importedIn(stored), ...due.ids]);
      return copying.then(() => ({ status: 'already-imported', skipped: [] }));
    }
    if (found) return save(entry, due, source.name, found, isTolerated).catch(postponeAndFail);
    due.stop();
    return Promise.resolve({ status: 'not-found', skipped: [] });
  };

  const takeLater = async (reading: Promise<Found>): Promise<Started> => {
    const found = await reading;
    // Another process may have imported meanwhile.
    await runAsync(ifPossible(due.readCopy()));
    return { result: take(found) };
  };

  try {
    known.push(...(yield* due.readCopy()));
    const found = source.ids.some(isKnown) ? undefined : source.read(isKnown);
    if (!(found instanceof Promise)) return { result: take(found) };
    const postponing = due.postpone();
    const starting = takeLater(found);
    // A synchronous opener cannot wait, so there the import follows in the background.
    yield (isSync) => (isSync ? undefined : starting.catch(ignore));
    return { result: starting.then(({ result }) => result).finally(() => postponing) };
  } catch (error) {
    return { result: postponeAndFail(error) };
  }
}

async function save(
  entry: SettingsEntry,
  due: DueImport,
  name: string,
  { values, own, isWhole = own ? undefined : () => true }: Found,
  isTolerated: (error: CacheError) => boolean,
): Promise<ImportResult> {
  const read = (changed?: ChangedName[]): Import =>
    readImport(entry, values ?? {}, own?.version ?? 0, isWhole, changed);
  const whole = read();
  let result: ImportResult = { status: 'already-imported', skipped: [] };
  const change: Change = (now) => {
    const extra = due.recordedIn(now);
    result = { status: 'already-imported', skipped: [] };
    if (due.isOver(now)) return { extra };
    const changed = due.leftOut(now);
    const old = changed.length > 0 ? read(changed) : whole;
    if (own) {
      result = { status: 'imported', skipped: [] };
      const record = [...recordIn({ extra }), ...own.record];
      return { ...keepBeneath(old, now, entry.rules), extra: withRecord(now, record) };
    }
    const { resolved, skipped } = importBeneath(old, now, entry.rules);
    result = { status: values ? 'imported' : 'not-found', skipped };
    return { ...resolved, extra };
  };
  try {
    // The app may delete the old data next, so `writeDelay` must not hold this back.
    await due.save(
      change,
      (error) => isTolerated(error as CacheError),
      () => due.finish(),
    );
  } catch (error) {
    if (!isTolerated(error as CacheError)) throw error;
    const message = `The import of ${name} is in use, but not saved: ${messageOf(error)}`;
    entry.view.core.config.log(message, error);
    return { status: 'not-saved', skipped: result.skipped };
  }
  return result;
}

/**
 * `startImport` for an option of an opener, where a failure is logged and keeps no app from starting.
 * Its `result` needs no handler.
 */
export function* importAtOpening(
  entry: SettingsEntry,
  stored: CacheEntry | undefined,
  source: AnySource,
): Steps<Started> {
  const { result } = yield* startImport(entry, stored, source, isNoFaultOfValues);
  result.catch((error: unknown) => entry.view.core.config.log(messageOf(error), error));
  return { result };
}

/** Values that no save can take must not join every later one. */
function isNoFaultOfValues({ code }: CacheError): boolean {
  return code !== 'ENCODE_FAILED' && code !== 'LIMIT_EXCEEDED';
}
