import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { CacheEntry } from '../backends/backend.js';
import { checkOption, checkOptions, checkTypes, quote } from '../base/errors.js';
import { cloneJson, type Fields, isPlainObject, type JsonValue } from '../base/json.js';
import { checkListener, type Unsubscribe } from '../base/listeners.js';
import { ignore } from '../base/logger.js';
import { warnOfUnknownOptions } from '../base/options.js';
import { runAsync, runSync, type Steps } from '../base/steps.js';
import { type TypedCache, viewOf } from '../cache/typed-cache.js';
import type { CacheView } from '../cache/view.js';
import { checkSchema } from '../codecs/schema.js';
import { copyOfInput, describeDropped, resetNamed, setNamed, setPatch, update } from './changes.js';
import { type Change, SettingsEntry } from './entry.js';
import { ENTRY_KEY } from './entry-key.js';
import { homeOf } from './home.js';
import { importFromOption } from './import-once.js';
import { changedBy, noteChanges } from './import-record.js';
import { importBeneath, readImport } from './importing.js';
import { checkedName, preferringDefaults, valueAt } from './names.js';
import type { Edited } from './patches.js';
import { resolve, rulesOf } from './rules.js';
import { share } from './trees.js';
import type {
  ExportedSettings,
  ImportResult,
  OptionsWithDates,
  SchemaSettingsOptions,
  Settings,
  SettingsOptions,
  WithoutDates,
} from './types.js';
import { versionsOf } from './versions.js';

/** The options of either form of {@link openSettings}. */
export type AnySettingsOptions = Partial<SettingsOptions<unknown>> & { schema?: StandardSchemaV1 };

/** The path that holds all settings. */
const EVERYTHING = [[]];

/** The names of those options. */
export const SETTINGS_OPTIONS = [
  'defaults',
  'schema',
  'key',
  'version',
  'migrations',
  'allowNewerVersion',
  'importFrom',
] as const;

/**
 * Opens typed, validated settings in a cache. Only the values that were set are stored, so a changed
 * default reaches everyone who has not overridden it.
 *
 * @example
 * const settings = await openSettings(cache, { schema, defaults: { theme: 'light' } });
 * await settings.set('theme', 'dark');
 * settings.get('theme'); // 'dark'
 */
export function openSettings<V, Schema extends StandardSchemaV1>(
  cache: TypedCache<V>,
  options: SchemaSettingsOptions<Schema>,
): Promise<Settings<StandardSchemaV1.InferOutput<Schema>, StandardSchemaV1.InferInput<Schema>>>;
/** With no schema and a type that holds a Date, the compiler refuses to set that Date. */
export function openSettings<T extends object, V = JsonValue>(
  cache: TypedCache<V>,
  options: OptionsWithDates<T>,
): Promise<Settings<WithoutDates<T>>>;
/**
 * With no schema, nothing is validated. The type is that of `defaults`, unless it is given.
 *
 * @example
 * const settings = await openSettings<Prefs>(cache, { defaults: { theme: 'light', recent: [] } });
 */
export function openSettings<T extends object, V = JsonValue>(
  cache: TypedCache<V>,
  options: SettingsOptions<T> & { schema?: undefined },
): Promise<Settings<T>>;
export async function openSettings(
  cache: TypedCache<unknown>,
  options: AnySettingsOptions,
): Promise<unknown> {
  const entry = createEntry(viewOf(cache), options);
  try {
    const [found] = await entry.view.core.read([entry.fullKey]);
    await entry.start(found);
    return await runAsync(finishOpening(entry, found, options));
  } catch (error) {
    entry.stop();
    throw error;
  }
}

/** Runs any `importFrom` on an entry that has been started, and returns the settings. */
function* finishOpening(
  entry: SettingsEntry,
  found: CacheEntry | undefined,
  options: AnySettingsOptions,
): Steps<object> {
  const settings = createSettings(entry);
  const importing = yield* runImportFrom(entry, found, options);
  return importing ? Object.assign(settings, { imported: importing.result }) : settings;
}

/** Starts any `importFrom`, and logs what it leaves out. */
export function* runImportFrom(
  entry: SettingsEntry,
  found: CacheEntry | undefined,
  { importFrom }: AnySettingsOptions,
): Steps<{ result: Promise<ImportResult> } | undefined> {
  if (!importFrom) return undefined;
  const { result } = yield* importFromOption(entry, found, importFrom);
  result.then(({ skipped }) => {
    if (skipped.length > 0)
      entry.log(
        `were imported without these invalid or unknown parts: ${skipped.map(quote).join(', ')}.`,
      );
  }, ignore);
  return { result };
}

/** {@link finishOpening} without waiting, for settings that have opened `cache` and so close it too. */
export function finishOpeningSync(
  entry: SettingsEntry,
  found: CacheEntry | undefined,
  options: AnySettingsOptions,
  cache: TypedCache,
): object {
  const settings = runSync(finishOpening(entry, found, options)) as Settings<object>;
  const closeSettings = settings.close;
  const close = async (): Promise<void> => {
    await Promise.all([closeSettings(), cache.close()]);
  };
  return Object.assign(settings, { close });
}

/** Checks the options, and returns an entry that is still to be started. */
export function createEntry(
  view: CacheView,
  options: AnySettingsOptions,
  makeRules = rulesOf,
): SettingsEntry {
  checkOptions(options);
  const { key = 'settings', schema, defaults = schema && {} } = options;
  checkOption(isPlainObject(defaults), 'defaults', 'an object');
  checkTypes(options, 'boolean', 'allowNewerVersion');
  checkTypes(options, 'function', 'importFrom');
  const isPlaceFree = !homeOf(view.core).isPlain || view.fullKey(key) === 'settings';
  checkOption(
    isPlaceFree,
    'key and namespace',
    'left out with plainJson, whose file holds one set of settings',
  );
  if (schema !== undefined) checkSchema(schema);
  warnOfUnknownOptions(options, SETTINGS_OPTIONS, view.core.config.logger);
  return new SettingsEntry(view, key, makeRules(defaults, schema, key), versionsOf(key, options));
}

/** The object that the app uses, for an entry that has been started. */
export function createSettings(entry: SettingsEntry): object {
  const { view, key, rules } = entry;

  const save = (change: Change, isUpdate = false): Promise<void> => {
    entry.checkOpen();
    const early = [...entry.earlyChanges];
    const noted: Change = (now) => {
      const after = change(now);
      for (const changes of early) changes.set(change, changedBy(now, after));
      return noteChanges(now, after);
    };
    const onFailure = (): void => {
      for (const changes of early) changes.delete(change);
    };
    return view.run('update', key, () => entry.commit(noted, { isUpdate, onFailure }));
  };
  const reset = async (...given: unknown[]): Promise<void> => {
    const names = given.map(checkedName);
    await save((now) => {
      if (names.length > 0) return resetNamed(now, names, rules);
      if (now.typeId === entry.versions.typeId) {
        return { ...resolve(share({}, now.values), rules, now), named: EVERYTHING };
      }
      // A newer release's own settings stay.
      return resetNamed(now, Object.keys(rules.hasSchema ? now.value : rules.defaults), rules);
    });
  };
  const listen = (
    select: () => unknown,
    listener: (value: unknown, previous: unknown) => unknown,
  ): Unsubscribe => {
    checkListener(listener);
    let last = select();
    // It reads the value anew, which an earlier listener may have changed again.
    return entry.listeners.add(() => {
      const previous = last;
      last = select();
      if (Object.is(last, previous)) return undefined;
      return listener(last, previous);
    });
  };
  const get = (name: unknown, ...rest: unknown[]): unknown => {
    const given = Array.isArray(name) ? name.map(String) : String(name);
    const value = valueAt(entry.value, preferringDefaults(given, rules.defaults));
    // `names.map(settings.get)` passes an index and an array, which are no fallback.
    return value === undefined && rest.length === 1 ? rest[0] : value;
  };

  const settings = {
    get value() {
      return entry.value;
    },
    get problems() {
      return entry.problems;
    },
    get,
    async set(target: unknown, ...values: unknown[]) {
      if (values.length === 0 || isPlainObject(target)) {
        checkOption(isPlainObject(target), 'The new settings', 'an object, or a name and a value');
        const patch = copyOfInput(target, key);
        await save((now) => setPatch(now, patch, rules));
      } else if (values[0] === undefined) await reset(target);
      else {
        const [name, value] = [checkedName(target), copyOfInput(values[0], key)];
        await save((now) => setNamed(now, name, value, rules));
      }
    },
    async update(updater: (current: Fields) => unknown) {
      checkOption(typeof updater === 'function', 'The updater', 'a function');
      let edited: Edited | undefined;
      await save((now) => {
        const { named, ...result } = update(now, updater, rules);
        edited = result;
        return { ...result.resolved, named };
      }, true);
      if (edited?.dropped.length) entry.log(describeDropped(edited.dropped));
    },
    reset,
    subscribe: (listener: () => unknown) => listen(() => entry.value, listener),
    watch(given: unknown, listener: () => unknown) {
      const name = checkedName(given);
      return listen(() => get(name), listener);
    },
    watchProblems: (listener: () => unknown) => listen(() => entry.problems, listener),
    export(): ExportedSettings {
      const { typeId, values } = entry.content;
      return {
        version: Number(/\d+$/.exec(typeId)),
        values: cloneJson(values) as ExportedSettings['values'],
      };
    },
    async import(exported: ExportedSettings): Promise<ImportResult> {
      const isExport =
        isPlainObject(exported?.values) &&
        Number.isSafeInteger(exported.version) &&
        exported.version >= 0;
      checkOption(isExport, 'The argument', 'what settings.export() returned');
      const old = readImport(entry, exported.values, exported.version);
      const { resolved, skipped } = importBeneath(old, resolve({}, rules), rules);
      await save((now) => ({
        ...resolve(share(resolved.values, now.values), rules, now),
        typeId: old.typeId,
        named: EVERYTHING,
      }));
      return { status: 'imported', skipped };
    },
    close() {
      const { core } = view;
      entry.isClosed = true;
      return (core.isClosed ? core.close() : core.flush()).finally(entry.stop);
    },
  };
  return Object.defineProperty(settings, ENTRY_KEY, { value: () => entry });
}
