// Importing the package and reading a first setting, each time in a new process.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { BENCH, ROOT } from './setup.js';
import { mapValues, median } from './statistics.js';

/** Each contender's package, and where it is. */
export const STARTERS = {
  ours: ['typed-cache-json', ROOT],
  store: ['typed-cache-json', ROOT],
  conf: ['conf', path.join(BENCH, 'node_modules', 'conf')],
};

/** Returns medians as `figures[contender][metric]`. */
export function measureStartup({ contenders, rounds = 16 }, folder) {
  const names = contenders.filter((name) => STARTERS[name]);
  const app = path.join(folder, 'app');
  const script = path.join(app, 'main.mjs');
  fs.mkdirSync(path.join(app, 'node_modules'), { recursive: true });
  fs.copyFileSync(path.join(BENCH, 'first-setting.js'), script);
  const start = (name, task) =>
    JSON.parse(execFileSync(process.execPath, [...process.execArgv, script, name, app, task]));

  for (const name of names) {
    const [packageName, target] = STARTERS[name];
    const installed = path.join(app, 'node_modules', packageName);
    if (!fs.existsSync(installed)) fs.symlinkSync(target, installed, 'junction');
    start(name, 'seed');
  }
  const starts = Object.fromEntries(names.map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const name of round % 2 ? names.toReversed() : names)
      starts[name].push(start(name, 'read'));
  }
  return mapValues(starts, (all) =>
    mapValues(all[0], (_, metric) => median(all.map((one) => one[metric]))),
  );
}
