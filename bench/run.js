// `npm run bench`. Progress goes to stderr and the tables to stdout; `--help` lists the options.
import fs from 'node:fs';
import path from 'node:path';
import { measureBundles } from './bundle.js';
import { CONTENDERS } from './contenders/index.js';
import { readPage, writeDocs } from './docs.js';
import { describeMachine } from './machine.js';
import { measure } from './measure.js';
import { readOptions, USAGE } from './options.js';
import { report } from './report.js';
import { BENCH, buildPackage, installPeers } from './setup.js';

/** Not the system's temporary folder, which may be in memory, where fsync costs nothing. */
const DATA = path.join(BENCH, '.data');

function progress(message) {
  console.error(`[${Math.round(process.uptime()).toString().padStart(3)} s] ${message}`);
}

function scratchFolder() {
  fs.mkdirSync(DATA, { recursive: true });
  const folder = fs.realpathSync(fs.mkdtempSync(path.join(DATA, 'run-')));
  process.on('exit', () => fs.rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  process.on('SIGINT', () => process.exit(130));
  process.on('SIGTERM', () => process.exit(143));
  return folder;
}

async function main() {
  const options = readOptions(process.argv.slice(2));
  if (options.help) return console.log(USAGE);
  // Found out now, rather than after minutes of measuring.
  if (options.write) readPage();

  buildPackage(progress);
  const hasPeer = options.contenders.some((name) => CONTENDERS[name].isPeer);
  if (hasPeer && options.scenarios.length > 0) installPeers(progress);

  const folder = scratchFolder();
  const bundle = options.bundle ? await measureBundles() : undefined;
  const results = await measure(options, folder, progress);
  progress('done');

  const run = { results, bundle, machine: describeMachine(folder) };
  fs.writeFileSync(path.join(DATA, 'last-run.json'), JSON.stringify(run, null, 2));
  const markdown = report(run);
  console.log(markdown);
  if (options.write) writeDocs(results, markdown);
}

main().catch((error) => {
  console.error(`bench: ${error.message}`);
  // Exiting closes the channels to the contenders' processes, which ends them too.
  process.exit(1);
});
