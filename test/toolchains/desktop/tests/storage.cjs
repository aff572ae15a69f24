const { openStoreSync } = require('typed-cache-json/electron');

const store = openStoreSync({ settings: { defaults: { theme: 'light' } } });

async function logIn(token) {
  await store.secrets.put('token', token, { tags: ['session'] });
  await store.cache.put('me', 'Ana', { tags: ['session'] });
}

const logOut = () => store.invalidateByTag('session');

module.exports = { store, logIn, logOut };
