import fs from 'node:fs';
import path from 'node:path';
import { run } from '../../src/cli/run.js';
import { fileCache, tempFile, testClock } from '../support/index.js';

export const NOW = Date.UTC(2027, 0, 15, 8);

export const cli = (...args) => run(args, NOW);

export const cliJson = async (...args) => JSON.parse((await cli('--json', ...args)).stdout);

/** A cache file that `fill` has written at `NOW`. */
export async function fileWith(fill, file = tempFile()) {
  const cache = await fileCache({ path: file, clock: testClock(NOW) });
  await fill(cache);
  await cache.close();
  return file;
}

export const sampleFile = () =>
  fileWith(async (cache) => {
    await cache.put('me', { name: 'Ana' }, { ttl: '2h', tags: ['session', 'user data'] });
    await cache.put('old', 'x'.repeat(1534), { ttl: 0 });
    await cache.namespace('users', '42').put('name', 'Bo', { tags: ['session'] });
  });

export function fileHolding(content) {
  const file = tempFile();
  fs.writeFileSync(file, content);
  return file;
}

/** The folder of `file` and everything in it, in a form that any change would show in. */
export function snapshot(file) {
  const folder = path.dirname(file);
  return ['', ...fs.readdirSync(folder, { recursive: true }).sort()].map((name) => {
    const stats = fs.statSync(path.join(folder, name), { bigint: true });
    const bytes = stats.isFile() && fs.readFileSync(path.join(folder, name), 'latin1');
    return { name, bytes, changed: stats.ctimeNs, modified: stats.mtimeNs };
  });
}

/** The contents of the originals kept beside `file`. */
export const originals = (file) =>
  snapshot(file)
    .filter(({ name }) => name.includes('.corrupt-'))
    .map(({ bytes }) => Buffer.from(bytes, 'latin1'));
