// No mock but jest-expo's own, which has a file system in memory.
import { File } from 'expo-file-system';
import { openSettingsSync, openStoreSync } from 'typed-cache-json/expo';
import { loadNews } from './files';
import { logIn, logOut, store } from './storage';

test('a secret is encrypted, and goes at logout', async () => {
  await logIn('hunter2');
  expect(store.secrets.getSync('token')).toBe('hunter2');
  const text = await new File(store.secrets.path).text();
  expect(text).toContain('"token"');
  expect(text).not.toContain('hunter2');
  expect(await logOut()).toBe(2);
});

test("a store's settings outlast a close", async () => {
  const open = () => openStoreSync({ subdir: 'other', settings: { defaults: { theme: 'light' } } });
  const first = open();
  await first.settings.set('theme', 'dark');
  await first.close();
  expect(open().settings.get('theme')).toBe('dark');
});

test('the openers of single files work too', async () => {
  expect(await loadNews()).toEqual(['Hello']);
  const open = () => openSettingsSync({ fileName: 'prefs', defaults: { theme: 'light' } });
  const first = open();
  await first.set('theme', 'dark');
  await first.close();
  expect(open().get('theme')).toBe('dark');
});
