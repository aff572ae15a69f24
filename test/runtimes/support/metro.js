import { fileURLToPath } from 'node:url';
import { transformAsync } from '@babel/core';

/** Lowers the syntax as Metro does, with React Native's own preset. */
export async function lowered(code) {
  const preset = { enableBabelRuntime: false, disableImportExportTransform: true };
  const result = await transformAsync(code, {
    cwd: fileURLToPath(new URL('..', import.meta.url)),
    filename: 'bundle.js',
    configFile: false,
    presets: [['module:@react-native/babel-preset', preset]],
  });
  return result.code;
}
