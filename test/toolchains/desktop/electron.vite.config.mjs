// electron-vite leaves an app's `dependencies` out of the bundle, and bundles its `devDependencies`.
const include = process.env.AS_DEPENDENCY ? ['typed-cache-json'] : [];

export default {
  main: {
    build: {
      externalizeDeps: { include },
      rollupOptions: {
        input: ['src/main/index.js', 'src/main/utility.js'],
        output: { format: process.env.FORMAT, entryFileNames: `[name].${process.env.EXTENSION}` },
      },
    },
  },
  preload: { build: { rollupOptions: { output: { format: 'cjs', entryFileNames: 'index.cjs' } } } },
  renderer: {},
};
