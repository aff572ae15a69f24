import { openStoreSync } from 'typed-cache-json/expo';
import { secureStoreCipher } from 'typed-cache-json/expo/secure-store';

export const store = openStoreSync({
  settings: { defaults: { theme: 'light' } },
  cipher: secureStoreCipher(),
});

export async function logIn(token) {
  await store.secrets.put('token', token, { tags: ['session'] });
  await store.cache.put('me', 'Ana', { tags: ['session'] });
}

export const logOut = () => store.invalidateByTag('session');
