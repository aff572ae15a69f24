import { logIn, store, token } from './manual/storage';

jest.mock('typed-cache-json/expo', () => require('typed-cache-json/memory'));

test("the manual's one line puts the app's store in memory", async () => {
  await logIn('abc');
  expect(await token.get()).toBe('abc');
  expect(store.secrets.path).toBe('/app/support/secrets.json');
});
