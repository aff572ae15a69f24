import { logIn, logOut, store } from './storage';

jest.mock('typed-cache-json/expo', () => require('typed-cache-json/memory'));

afterEach(() => store.clear());

test('a logout drops the secret and the data, and keeps the settings', async () => {
  await store.settings.set('theme', 'dark');
  await logIn('hunter2');
  expect(await store.secrets.get('token')).toBe('hunter2');
  expect(await logOut()).toBe(2);
  expect(await store.secrets.get('token')).toBeUndefined();
  expect(store.settings.get('theme')).toBe('dark');
});

test.each([1, 2])('test %i starts with an empty store', async () => {
  expect(store.settings.get('theme')).toBe('light');
  expect(await store.cache.get('me')).toBeUndefined();
  expect(await store.secrets.get('token')).toBeUndefined();
  await store.settings.set('theme', 'dark');
  await logIn('hunter2');
});

test('the files are in memory', () => {
  expect(store.secrets.path).toBe('/app/support/secrets.json');
});
