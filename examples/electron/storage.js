import { openStoreSync } from 'typed-cache-json/electron';
import { prefs } from './prefs.js';
import { fetchAccount, requestToken } from './server.js';

// It opens before Electron is ready. The secrets are encrypted with `safeStorage`.
export const store = openStoreSync({ settings: prefs });

const session = { tags: ['session'] };
const getToken = () => store.secrets.getOrFetch('token', requestToken, session);

/** Windows find the account in the cache. The token stays in the main process. */
export async function logIn() {
  await store.cache.getOrFetch('account', async () => fetchAccount(await getToken()), session);
}
