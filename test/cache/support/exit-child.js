// Makes calls that nobody awaits, lets some of them start, and exits.

import { openCache, openSettings, withCircuitBreaker } from '../../../src/index.js';

const [path, tasks] = process.argv.slice(2);
const cache = await openCache({ path, writeDelay: '1h', decorators: [withCircuitBreaker()] });
const settings = await openSettings(cache, { defaults: { zoom: 1 } });
const add = (item) => cache.update('list', (list = []) => [...list, item]);

void add('a');
void settings.set({ zoom: 2 });
void cache.put('list', ['b']);
void add('c');
void add('d');
for (let task = 0; task < Number(tasks); task++) await new Promise(setImmediate);
process.exit(0);
