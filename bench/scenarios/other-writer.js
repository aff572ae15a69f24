// A second process on a cache file. It puts each entry that it is sent, and replies with the moment
// at which it replaced the file, on the monotonic clock that all processes share.
import { nodeFileSystem } from '../../dist/index.js';
import { openOn } from '../contenders/ours.js';
import { untilIdle } from '../quiet.js';

const [file] = process.argv.slice(2);
let replacedAt;

function rename(from, to, lock) {
  if (to === file) replacedAt = process.hrtime.bigint();
  return nodeFileSystem.rename(from, to, lock);
}

const store = openOn({ path: file, fileSystem: { ...nodeFileSystem, rename } });

process.on('disconnect', () => process.exit());
process.on('message', async (entry) => {
  replacedAt = undefined;
  await store.put(entry);
  if (!replacedAt) throw new Error('the put did not replace the file');
  await untilIdle();
  process.send(String(replacedAt));
});
