// `node bench/phones/run.js` prints the phones' figures alone.
import fs from 'node:fs';
import path from 'node:path';
import { BENCH, buildPackage } from '../setup.js';
import { measurePhones } from './measure.js';

buildPackage(console.error);
const data = path.join(BENCH, '.data');
fs.mkdirSync(data, { recursive: true });
const folder = fs.mkdtempSync(path.join(data, 'phones-'));
try {
  console.log((await measurePhones(folder, console.error)).table);
} finally {
  fs.rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
}
