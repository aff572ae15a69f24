// With `one`, expects import and require to give one copy. With `two`, that two work together.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import * as imported from 'typed-cache-json';

const [copies, folder] = process.argv.slice(2);
const required = createRequire(import.meta.url)('typed-cache-json');
assert.equal(imported.TypedCache === required.TypedCache, copies === 'one');

const file = path.join(folder, 'cache.json');
const cache = await imported.openCache({ path: file });
const settings = await required.openSettings(cache, { defaults: { theme: 'light', size: 1 } });
fs.writeFileSync(path.join(folder, 'config.json'), '{"size":2}');
await imported.importElectronStore(settings, { path: path.join(folder, 'config.json') });
await settings.set({ theme: 'dark' });
const again = await imported.openSettings(cache, { defaults: { theme: 'light', size: 1 } });
assert.deepEqual([again.get('theme'), again.get('size')], ['dark', 2]);
await assert.rejects(cache.put('', 1), (error) => error instanceof required.CacheError);
await required.asStringStorage(cache).setItem('text', 'kept');

const other = await required.openCache({ path: file });
const add = (to) => to.update('count', (count = 0) => count + 1);
await Promise.all([cache, other, cache, other].map(add));
await cache.reload();
assert.equal(await cache.get('count'), 4);
