// Writes through a backend that nothing has used yet, and exits on the next line.

import { createTypedCache, JsonFileCacheBackend, nodeFileSystem } from '../../../src/index.js';

const [path, options, first] = process.argv.slice(2);
const backend = new JsonFileCacheBackend({
  path,
  fileSystem: nodeFileSystem,
  ...JSON.parse(options),
});
const cache = createTypedCache({ backend });

if (first === 'get') void cache.get('count');
void cache.update('count', (count = 0) => count + 1);
void cache.put('name', 'Ana');
process.exit(0);
