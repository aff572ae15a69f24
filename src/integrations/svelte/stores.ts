import type { Unsubscribe } from '../../base/listeners.js';
import type { Fetcher } from '../../cache/fetching/fetcher.js';
import type { DeepReadonly } from '../../cache/inference.js';
import type { CacheRef, ReadonlyRef } from '../../cache/ref.js';
import { isContainer, mapLeaves } from '../../settings/trees.js';
import type { Field, Known, SettingKey, Settings, SettingValue } from '../../settings/types.js';
import { type CacheRefState, mapSnapshot, sourceOf } from '../shared/ref-state.js';
import { createRefStore } from '../shared/ref-store.js';
import { type AnySettings, type NewValue, saveSetting } from '../shared/settings.js';
import { type Origin, saveChangedFields, saveEdit } from './edits.js';

/** A store that Svelte reads with `$`. */
export interface ReadableStore<Value> {
  /** Calls `run` with the value now, and after each change. */
  subscribe(run: (value: Value) => void): Unsubscribe;
}

/** A store that Svelte can bind to. A failed save is logged, and the old value shows again. */
export interface WritableStore<Value, Input = Value> extends ReadableStore<Value> {
  /** Replaces the value, and resolves when it is on disk. */
  set(value: Input): Promise<void>;
  /** The same with what `updater` makes of the present value. */
  update(updater: (current: Value) => Input): Promise<void>;
}

/**
 * All settings, as a read-only store.
 *
 * @example
 * const prefs = settingsStore(settings);
 */
export function settingsStore<T, Input>(
  settings: Settings<T, Input>,
): ReadableStore<DeepReadonly<T>> {
  return {
    subscribe(run) {
      const stop = settings.subscribe(() => run(settings.value));
      run(settings.value);
      return stop;
    },
  };
}

/**
 * One setting as a store, for `bind:value`. An object is a copy, so its fields can be bound too.
 * Only the fields that change are written.
 *
 * @example
 * const name = settingStore(settings, 'profile.name');
 */
export function settingStore<T, Input, const Name extends SettingKey<T>>(
  settings: Settings<T, Input>,
  name: Known<Name>,
): WritableStore<SettingValue<T, Name>, NewValue<T, Input, Name>>;
/** The same for a generic name. */
export function settingStore<T, Input, Name extends SettingKey<T>>(
  settings: Settings<T, Input>,
  name: Name,
): WritableStore<SettingValue<T, Name> & Field<T, Name>, NewValue<T, Input, Name>>;
export function settingStore(settings: AnySettings, name: string): WritableStore<unknown> {
  const runs = new Set<() => void>();
  const origins = new WeakMap<object, Origin>();
  const read = (): unknown => {
    const shown = settings.get(name);
    const copy = thaw(shown);
    if (isContainer(copy)) origins.set(copy, { shown, saved: shown });
    return copy;
  };
  const showIfRefused = (saving: Promise<void>): Promise<void> => {
    // Svelte has changed its copy in place, and a refused value brings no change that replaces it.
    saving.catch(() => {
      for (const show of runs) show();
    });
    return saving;
  };
  const set = (value: unknown): Promise<void> => {
    const origin = origins.get(value as object);
    if (!origin) return showIfRefused(saveSetting(settings, name, value));
    const saved = thaw(value);
    origins.set(value as object, { ...origin, saved });
    const saving = saveEdit(settings, name, origin, saved);
    saving.catch(() => origins.set(value as object, origin));
    return showIfRefused(saving);
  };
  const update = (updater: (current: unknown) => unknown): Promise<void> => {
    const shown = settings.get(name);
    const next = updater(read());
    if (origins.has(next as object)) return set(next);
    return showIfRefused(saveChangedFields(settings, name, shown, next));
  };
  return {
    subscribe(run) {
      const show = (): void => run(read());
      const stop = settings.watch(name, show);
      runs.add(show);
      show();
      return () => {
        runs.delete(show);
        stop();
      };
    },
    set,
    update,
  };
}

/**
 * The value of a cache ref, with its loading and error states. It follows every change to the key,
 * and shows this cache's writes at once.
 *
 * @example
 * const draft = cacheRefStore(cache.ref('draft', { default: '' }));
 */
export function cacheRefStore<T, Miss>(
  ref: ReadonlyRef<T, Miss>,
): ReadableStore<CacheRefState<T | Miss>>;
/** The same, and a miss is fetched when the store gets its first subscriber. */
export function cacheRefStore<T, Miss>(
  ref: CacheRef<T, Miss>,
  fetcher: Fetcher<NoInfer<T>> | undefined,
): ReadableStore<CacheRefState<T | Miss>>;
export function cacheRefStore(ref: object, fetcher?: Fetcher<unknown>): ReadableStore<unknown> {
  const store = createRefStore(ref, fetcher !== undefined);
  const reload = (): void => void store.load(ref, fetcher);
  const refresh = (): Promise<void> => store.load(ref, fetcher, true);
  let subscribers = 0;
  return {
    subscribe(run) {
      const show = (): void =>
        run({ ...mapSnapshot(store.getSnapshot(), sourceOf(ref)?.transform), reload, refresh });
      let stop: Unsubscribe | undefined = store.subscribe(show);
      show();
      if (++subscribers === 1) reload();
      return () => {
        if (stop) subscribers--;
        stop?.();
        stop = undefined;
      };
    },
  };
}

/** Settings are frozen, and Svelte assigns to the fields of a bound object. */
function thaw(value: unknown): unknown {
  return mapLeaves(value, (leaf) => leaf);
}
