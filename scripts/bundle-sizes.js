// What two typical apps ship of the built package, minified and gzipped.
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';

/** `ceiling` is just above today's size, so that growth is a decision. */
const APPS = [
  {
    name: "Expo's `openSettingsSync`",
    imports: 'openSettingsSync',
    entry: 'expo',
    ceiling: 60_000,
  },
  {
    name: "a window's `connectCache` and `openSettings`",
    imports: 'connectCache, openSettings',
    entry: 'electron/renderer',
    ceiling: 34_000,
  },
];

async function measure({ imports, entry, ...app }) {
  const { outputFiles } = await build({
    stdin: {
      contents: `export { ${imports} } from 'typed-cache-json/${entry}';`,
      resolveDir: fileURLToPath(new URL('..', import.meta.url)),
    },
    external: ['expo-file-system', 'react-native'],
    conditions: ['react-native', 'module'],
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2022',
    write: false,
  });
  return { ...app, size: gzipSync(outputFiles[0].contents, { level: 9 }).length };
}

/** Returns `{ name, size, ceiling }` for each app, in bytes. */
export const measureSizes = () => Promise.all(APPS.map(measure));
