// Opens one file through a symlink and directly, changes the link, and exits with writes unsaved.

import fs from 'node:fs';
import { openCache } from '../../../src/index.js';

const [link, first, second, job] = process.argv.slice(2);

if (job === 'move') {
  const cache = await openCache({ path: first, journal: true });
  await cache.put('journaled', 1);
  fs.renameSync(first, second);
  fs.symlinkSync(second, first);
} else {
  const linked = await openCache({ path: link, writeDelay: job === 'delay' ? '1h' : 0 });
  const direct = await openCache({ path: first });
  if (job === 'delay') await linked.put('linked', 1);
  fs.rmSync(link);
  fs.symlinkSync(second, link);
  if (job === 'wait') {
    void linked.update('linked', () => 1);
    void direct.put('direct', 1);
  }
}
process.exit(0);
