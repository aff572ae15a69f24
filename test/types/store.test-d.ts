import { expectTypeOf, test } from 'vitest';
import { z } from 'zod';
import { richCodec } from '../../src/codecs/rich.js';
import * as node from '../../src/index.js';
import { useSetting } from '../../src/integrations/react/index.js';
import { openStore, openStoreSync, serveStore } from '../../src/platforms/electron/index.js';
import * as page from '../../src/platforms/electron/renderer.js';

const defaults = { theme: 'light', window: { width: 800, height: 600 } };
const schema = z.object({ theme: z.enum(['light', 'dark']), at: z.coerce.date().optional() });

test('the settings are typed by their defaults', async () => {
  const { settings } = openStoreSync({ settings: { defaults: { theme: 'light', on: true } } });
  expectTypeOf(settings.get('theme')).toEqualTypeOf<string>();
  expectTypeOf(settings.get('on')).toEqualTypeOf<boolean>();
  expectTypeOf(settings.path).toEqualTypeOf<string>();
  const store = await openStore({ settings: { defaults, importElectronStore: true } });
  expectTypeOf(store.settings.get('window.width')).toEqualTypeOf<number>();
  // @ts-expect-error The settings' file holds nothing else.
  store.settings.cache;
});

test('or by a type argument', () => {
  type Prefs = { theme: 'light' | 'dark'; recent: string[] };
  const { settings } = openStoreSync<Prefs>({
    settings: { defaults: { theme: 'light', recent: [] } },
  });
  expectTypeOf(settings.get('theme')).toEqualTypeOf<'light' | 'dark'>();
  // @ts-expect-error
  openStoreSync<Prefs>({ settings: { defaults: { theme: 'sepia', recent: [] } } });
});

test('or by a schema', () => {
  const { settings } = openStoreSync({ settings: { schema, defaults: { theme: 'light' } } });
  expectTypeOf(settings.get('theme')).toEqualTypeOf<'light' | 'dark'>();
  void settings.set('at', new Date());
  openStoreSync({ settings: { schema: z.object({ n: z.number().default(1) }) } });
  // @ts-expect-error The schema has no default for the theme.
  openStoreSync({ settings: { schema } });
  // @ts-expect-error
  openStoreSync({ settings: { schema, defaults: { theme: 'sepia' } } });
});

test('the bindings keep those types', () => {
  const { settings } = openStoreSync({ settings: { schema, defaults: { theme: 'light' } } });
  const [theme, setTheme] = useSetting(settings, 'theme');
  expectTypeOf(theme).toEqualTypeOf<'light' | 'dark'>();
  void setTheme('dark');
  // @ts-expect-error
  void setTheme('sepia');
  const [width, setWidth] = useSetting(
    openStoreSync({ settings: { defaults } }).settings,
    'window.width',
  );
  expectTypeOf(width).toEqualTypeOf<number>();
  // @ts-expect-error
  void setWidth('wide');
});

test('what could not run does not compile', () => {
  // @ts-expect-error
  openStoreSync({ settings: {} });
  // @ts-expect-error
  openStoreSync({ defaults });
  // @ts-expect-error
  openStoreSync({ settings: { defaults, journal: true } });
  // @ts-expect-error
  openStoreSync({ settings: { defaults, key: 'prefs' } });
  // @ts-expect-error
  openStoreSync({ cache: { format: node.plainJson } });
  // @ts-expect-error Node has no folder of its own.
  node.openStoreSync({ settings: { defaults } });
  // @ts-expect-error
  node.openStoreSync({ appName: 'notes', settings: { defaults, importElectronStore: true } });
  // @ts-expect-error A Date needs a schema.
  void openStoreSync({ settings: { defaults: { at: new Date() } } }).settings.set('at', new Date());
  // @ts-expect-error The store has no settings.
  void openStoreSync().settings.set('theme', 'dark');
});

test('each cache is typed by its own codec', async () => {
  const store = openStoreSync({ settings: { defaults }, cache: { defaultCodec: richCodec } });
  void store.cache.put('seen', new Map());
  // @ts-expect-error
  void store.secrets.put('seen', new Map());
  expectTypeOf(await store.secrets.get<string>('token')).toEqualTypeOf<string | undefined>();
  serveStore(store, {} as Electron.WebContents);
});

test('a window has no secrets, and no options of the files', () => {
  const store = page.openStoreSync({ settings: { defaults } });
  expectTypeOf(store.settings.get('theme')).toEqualTypeOf<string>();
  // @ts-expect-error
  store.secrets;
  // @ts-expect-error
  page.openStoreSync({ cache: { maxEntries: 5 } });
  // @ts-expect-error
  page.openStoreSync({ settings: { defaults, watch: true } });
});
