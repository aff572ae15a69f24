import { Switch } from 'react-native';
import { act, create } from 'react-test-renderer';
import { openStoreSync } from 'typed-cache-json/expo';
import App from './manual/App';
import { me, store, token } from './manual/storage';

test("the manual's app logs in, saves a preference and logs out", async () => {
  const screen = await act(() => create(<App />));
  const press = (title) => act(() => screen.root.findByProps({ title }).props.onPress());

  await press('Log in');
  await act(() => me.getOrFetch(async () => ({ name: "not the app's fetch" })));
  expect(token.getSync()).toBe('abc');
  expect(JSON.stringify(screen.toJSON())).toContain('Ana');

  await act(() => screen.root.findByType(Switch).props.onValueChange(true));
  await press('Log out');
  expect(JSON.stringify(screen.toJSON())).toContain('Log in');
  expect(await store.secrets.keys()).toEqual([]);
  expect(await store.cache.keys()).toEqual([]);

  await act(() => screen.unmount());
  await store.close();
  const again = openStoreSync({ settings: { defaults: { theme: 'light' } } });
  expect(again.settings.get('theme')).toBe('dark');
  await again.close();
}, 120_000);
