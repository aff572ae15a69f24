import { execFileSync } from 'node:child_process';
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { openSettingsSync, plainJson } from '../../../src/index.js';
import { cacheText, saveByRename, valuesIn, withFiles } from '../../backends/json-file/files.js';
import { bundleScript } from '../../support/bundle.js';
import { fileCache, tempFolder } from '../../support/index.js';

const app = bundleScript('test/platforms/node/first-write-app.js');
const run = (file, options, first) =>
  execFileSync(process.execPath, [app, file, JSON.stringify(options), first]);

test.each([
  [{}, 'update'],
  [{}, 'get'],
  [{ writeDelay: '1h' }, 'update'],
  [{ journal: true }, 'update'],
])('an unused backend with %o, whose first call is %s, saves at exit', (options, first) => {
  const file = withFiles({ '': cacheText({ count: 1, old: true }) });
  run(file, options, first);
  expect(valuesIn(file)).toEqual({ count: 2, old: true, name: 'Ana' });
});

test('an unused backend creates its folder and its file at exit', () => {
  const file = path.join(tempFolder(), 'new', 'cache.json');
  run(file, {}, 'update');
  expect(valuesIn(file)).toEqual({ count: 1, name: 'Ana' });
});

test('settings that open beside an idle cache read the file anew', async () => {
  const file = withFiles({ '': '{ "theme": "light" }' });
  const options = { path: file, format: plainJson };
  await fileCache(options);
  saveByRename(file, '{ "theme": "dark" }');
  const settings = openSettingsSync({ ...options, defaults: { theme: 'none' } });
  onTestFinished(() => settings.close());
  expect(settings.get('theme')).toBe('dark');
});
