import type { StandardSchemaV1 } from '@standard-schema/spec';
import { checkOption } from '../base/errors.js';
import { cloneJson, type Fields, getOwn, isPlainObject, type JsonValue } from '../base/json.js';
import { ignore } from '../base/logger.js';
import { measureJson } from '../base/measure.js';
import type { DeepReadonly } from '../cache/inference.js';
import type { TypedCache } from '../cache/typed-cache.js';
import { CacheView } from '../cache/view.js';
import { checkSchema } from '../codecs/schema.js';
import { copyPatch, difference, merge } from './choices.js';
import { SettingsEntry } from './entry.js';
import type { Settings, SettingsOptions } from './types.js';
import { rulesOf } from './validation.js';
import { Versions } from './versions.js';

/** The entry behind each open settings object, for importing into it. */
export const settingsEntries = new WeakMap<object, SettingsEntry>();

/**
 * Opens typed, validated settings in a cache. Only what the user chose is stored, so a changed
 * default reaches everyone who has not overridden it.
 *
 * @example
 * const settings = await openSettings(cache, { schema: Prefs, defaults: { theme: 'light' } });
 * await settings.set({ theme: 'dark' });
 * settings.get('theme'); // 'dark'
 */
export function openSettings<V, Schema extends StandardSchemaV1>(
  cache: TypedCache<V>,
  options: SettingsOptions<DeepReadonly<StandardSchemaV1.InferInput<Schema>>> & { schema: Schema },
): Promise<Settings<StandardSchemaV1.InferOutput<Schema>, StandardSchemaV1.InferInput<Schema>>>;
/** The same with no validation, typed by the defaults. */
export function openSettings<T extends object, V = JsonValue>(
  cache: TypedCache<V>,
  options: SettingsOptions<T> & { schema?: undefined },
): Promise<Settings<T>>;
export async function openSettings(
  cache: TypedCache<unknown>,
  options: SettingsOptions<unknown> & { schema?: StandardSchemaV1 },
): Promise<Settings<Fields>> {
  checkOption(cache?.view instanceof CacheView, 'The first argument', 'an open cache');
  checkOption(isPlainObject(options?.defaults), 'defaults', 'an object');
  const { key = 'settings', defaults, schema, version, migrations } = options;
  if (schema !== undefined) checkSchema(schema);
  const rules = rulesOf(defaults, schema);
  const entry = new SettingsEntry(cache.view, key, rules, new Versions(key, version, migrations));
  await entry.open();
  const snapshot = (patch: unknown): Fields => {
    checkOption(isPlainObject(patch), 'The new settings', 'an object');
    measureJson(patch, key);
    return copyPatch(patch);
  };
  const settings = {
    get value() {
      return entry.value;
    },
    get: (name) => getOwn(entry.value, name),
    set: async (patch) => {
      const copy = snapshot(patch);
      await entry.save(() => copy);
    },
    update: (change) =>
      entry.save(({ value, valid }) => {
        const next = change(cloneJson(value));
        // An async updater is refused below. Its own failure must not go unhandled as well.
        Promise.resolve(next).catch(ignore);
        checkOption(isPlainObject(next), "The updater's answer", 'an object, not a promise');
        const patch = snapshot(difference(value, { ...value, ...next }, rules.defaults));
        // What the updater saw is the schema's output, and what it changed is stored as input.
        const after = rules.check(merge(valid, patch));
        const isSafe = after.issues || rules.isStable(after.value);
        checkOption(isSafe, 'A schema that transforms', 'written with set, not update');
        return patch;
      }),
    reset: (...names) =>
      entry.save((_now, choices) =>
        Object.fromEntries(
          (names.length > 0 ? names : Object.keys(choices)).map((name) => [name, undefined]),
        ),
      ),
    subscribe: (listener) => entry.listeners.add(listener),
  } as Settings<Fields>;
  settingsEntries.set(settings, entry);
  return settings;
}
