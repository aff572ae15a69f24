import { gzipSync } from 'node:zlib';
import { ROOT } from './setup.js';

/** The bytes that an entry point adds to an app, dependencies included, minified and gzipped. */
export async function measureBundles() {
  const { build } = await import('esbuild');
  const sizeOf = async (names, entry) => {
    const { outputFiles } = await build({
      stdin: { contents: `export ${names} from './dist/${entry}.js';`, resolveDir: ROOT },
      bundle: true,
      minify: true,
      format: 'esm',
      target: 'es2022',
      write: false,
    });
    return gzipSync(outputFiles[0].contents, { level: 9 }).length;
  };
  return {
    core: await sizeOf('*', 'core'),
    window: await sizeOf('{ connectCache, openSettings }', 'platforms/electron/renderer'),
  };
}
