import { fileURLToPath } from 'node:url';

const standIn = fileURLToPath(new URL('expo-native.ts', import.meta.url));

/** The esbuild `alias` that puts the stand-in under expo-file-system. */
export const expoAlias = { 'expo-modules-core': standIn, 'react-native': standIn };
