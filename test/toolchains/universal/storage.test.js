import { openSettingsSync } from 'typed-cache-json/expo';
import { logIn, logOut, secrets } from './secrets';
import { loadNews, settings } from './storage';

test("the manual's module works, and its file outlasts a close", async () => {
  expect(await loadNews()).toEqual(['Hello']);
  await settings.set('theme', 'dark');
  await settings.close();
  const again = openSettingsSync({ fileName: 'settings', defaults: { theme: 'light' } });
  expect(again.get('theme')).toBe('dark');
});

test("the manual's secrets work on jest-expo's own mocks", async () => {
  await logIn('hunter2');
  expect(secrets.getSync('token')).toBe('hunter2');
  expect(await logOut()).toBe(1);
});
