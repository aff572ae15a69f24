import type { StandardSchemaV1 } from '@standard-schema/spec';
import * as v from 'valibot';
import { expectTypeOf, test } from 'vitest';
import { z } from 'zod';
import {
  createTypedCache,
  type DeepReadonly,
  importElectronStore,
  type JsonValue,
  MemoryCacheBackend,
  openSettings,
  openSettingsSync,
  type Settings,
  type SettingsOptions,
  type SettingsPatch,
} from '../../src/index.js';
import { useCacheRef, useSetting, useSettings } from '../../src/react/index.js';

interface Prefs {
  theme: 'light' | 'dark';
  recent: string[];
  user: { id: number; token?: string } | null;
  window: { size: { width: number }; x?: number };
  'editor.fontSize': number;
  editor: { fontSize: string };
  keys: Record<string, string>;
  accounts: Record<string, { name: string }>;
  proxy: { kind: 'none' } | { kind: 'http'; host: string };
}
declare const defaults: Prefs;
const cache = createTypedCache({ backend: new MemoryCacheBackend() });
const settings = await openSettings<Prefs>(cache, { defaults });

test('names are typed paths', async () => {
  expectTypeOf(settings.get('window.size.width')).toEqualTypeOf<number>();
  expectTypeOf(settings.get('user.id')).toEqualTypeOf<number | undefined>();
  expectTypeOf(settings.get('proxy.host')).toEqualTypeOf<string | undefined>();
  expectTypeOf(settings.get('editor.fontSize')).toEqualTypeOf<number>();
  expectTypeOf(settings.get('keys.save')).toEqualTypeOf<string | undefined>();
  expectTypeOf(settings.get('accounts.ana.name')).toEqualTypeOf<string | undefined>();
  expectTypeOf(settings.get('window.x', 0)).toEqualTypeOf<number>();
  expectTypeOf(settings.get('window.x', null)).toEqualTypeOf<number | null>();
  expectTypeOf(settings.get('theme', 'dark')).toEqualTypeOf<'light' | 'dark'>();
  expectTypeOf(settings.get('recent', [])).toExtend<readonly string[]>();
  await settings.set('recent', [...settings.get('recent'), 'a']);
  await settings.set('user', { id: 2 });
  await settings.set('user', null);
  await settings.set('window.size.width', 1);
  await settings.reset('window.x', 'theme');
  settings.watch('theme', (value, previous) => {
    expectTypeOf([value, previous]).toEqualTypeOf<('light' | 'dark')[]>();
  });
  // @ts-expect-error no such setting
  settings.get('window.size.height');
  // @ts-expect-error an array is one setting
  await settings.set('recent.0', 'a');
  // @ts-expect-error a replacement is whole
  await settings.set('window', { x: 1 });
  // @ts-expect-error no such theme
  await settings.set('theme', 'blue');
  // @ts-expect-error no such setting
  settings.watch('them', () => {});
});

test('defaults is optional only where the schema has them', async () => {
  const schema = z.object({
    zoom: z.number().default(1),
    port: z.string().transform(Number).prefault('80'),
  });
  const own = await openSettings(cache, { schema });
  expectTypeOf(own.get('port')).toEqualTypeOf<number>();
  await own.set('port', '81');
  await importElectronStore(own, { path: 'a', convert: (old, version) => ({ ...old, version }) });
  await openSettings(cache, { schema: v.object({ zoom: v.optional(v.number(), 1) }) });
  const sync = openSettingsSync({ appName: 'a', schema, writeDelay: '1s' });
  expectTypeOf(sync.get('zoom')).toEqualTypeOf<number>();
  expectTypeOf(openSettingsSync({ path: 'a', defaults: { on: true } }).get('on')).toBeBoolean();
  expectTypeOf(openSettingsSync<Prefs>({ path: 'a', defaults })).toExtend<Settings<Prefs>>();
  // @ts-expect-error the schema has no default for it
  await openSettings(cache, { schema: z.object({ zoom: z.number() }) });
  // @ts-expect-error the output type
  await own.set('port', 81);
});

test('open-ended, recursive and generic settings compile', async () => {
  const open = await openSettings<Record<string, JsonValue>>(cache, { defaults: {} });
  await open.set('a.b', [1, { c: null }]);
  await open.set({ a: { b: 1 } });
  open.get('a.b', 0) satisfies JsonValue;
  interface Pane {
    size: number;
    next?: Pane;
  }
  const panes = await openSettings<Pane>(cache, { defaults: { size: 1 } });
  expectTypeOf(panes.get('next.next.size')).toEqualTypeOf<number | undefined>();
  const read = <T, K extends keyof T>(any: Settings<T>, name: K): DeepReadonly<T[K]> =>
    any.get(name);
  expectTypeOf(read(settings, 'theme')).toEqualTypeOf<'light' | 'dark'>();
  // biome-ignore lint/suspicious/noExplicitAny: as an app's own helper may have it
  const loose: Settings<any> = settings;
  await loose.set('a.b', loose.get('c.d'));
  await loose.set({ a: 1 });
  const part: Pick<Settings<{ theme: string }>, 'value' | 'subscribe'> = settings;
  part.value.theme satisfies string;
  const wrap = <S extends z.ZodType>(
    options: SettingsOptions<DeepReadonly<StandardSchemaV1.InferInput<S>>> & { schema: S },
  ) => openSettings(cache, options);
  const wrapped = await wrap({ schema: z.object({ a: z.number() }), defaults: { a: 1 } });
  expectTypeOf(wrapped.get('a')).toEqualTypeOf<number>();
  const write = <T>(any: Settings<T>, patch: SettingsPatch<T>, name: keyof T & string) =>
    Promise.all([any.set(patch), any.reset(name)]);
  await write(settings, { theme: 'dark' }, 'theme');
});

test('hooks', () => {
  expectTypeOf(useSettings(settings).theme).toEqualTypeOf<'light' | 'dark'>();
  const [width, setWidth] = useSetting(settings, 'window.size.width');
  expectTypeOf(width).toEqualTypeOf<number>();
  setWidth((now) => now + 1);
  // @ts-expect-error not a number
  setWidth('1');
  const state = useCacheRef(cache.ref('n', { default: 0 }), async () => 1);
  if (state.status === 'ready') expectTypeOf(state.value).toEqualTypeOf<number>();
  if (state.status === 'error') expectTypeOf(state.error.code).toExtend<string>();
});
