// Stands in for expo-secure-store and expo-crypto, by their Kotlin and Swift sources. It also runs in
// Hermes, so it imports nothing.

export const AFTER_FIRST_UNLOCK = 0;
const WHEN_UNLOCKED = 5;

/** What tests set and look at. */
export const keychain = {
  /** A restored phone has none. Android also drops an item whose Keystore key is lost. */
  items: new Map(),
  /** `'unlocked'`, `'locked'`, or `'never unlocked'` since the phone was started. */
  state: 'unlocked',
  reads: 0,
  reset() {
    Object.assign(keychain, { items: new Map(), state: 'unlocked', reads: 0 });
  },
};

function checkAccess(accessible) {
  if (keychain.state === 'unlocked') return;
  if (keychain.state === 'locked' && accessible === AFTER_FIRST_UNLOCK) return;
  throw new Error('User interaction is not allowed.');
}

export function getItem(name) {
  if (!/^[\w.-]+$/.test(name)) throw new Error('Invalid key provided to SecureStore.');
  keychain.reads++;
  const item = keychain.items.get(name);
  if (!item) return null;
  checkAccess(item.accessible);
  return item.value;
}

export function setItem(name, value, { keychainAccessible = WHEN_UNLOCKED } = {}) {
  checkAccess(keychainAccessible);
  keychain.items.set(name, { value, accessible: keychainAccessible });
}

let seed = 1;

/** Seeded, as all randomness in these tests. */
export function getRandomValues(bytes) {
  for (let index = 0; index < bytes.length; index++) {
    seed = (seed * 48271) % 0x7fffffff;
    bytes[index] = seed >> 8;
  }
  return bytes;
}
