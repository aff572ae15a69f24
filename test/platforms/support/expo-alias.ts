import { fileURLToPath } from 'node:url';

const standIn = fileURLToPath(new URL('expo-native.ts', import.meta.url));
const secureStore = fileURLToPath(new URL('secure-store.ts', import.meta.url));

/** The esbuild `alias` that puts the stand-ins under expo-file-system, and in place of the keychain. */
export const expoAlias = {
  'expo-modules-core': standIn,
  'react-native': standIn,
  'expo-secure-store': secureStore,
  'expo-crypto': secureStore,
};
