// Runs checks.js on Node 20 and 22 for Windows, under Wine. After `npm run test:wine --`, `--full`
// makes many more kills and writes, and `--only=text` picks checks by name.

import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { fail, must, requireCommands, stage } from '../platforms/node/real/stage.js';

const here = path.dirname(fileURLToPath(import.meta.url));
const modules = path.join(here, 'node_modules');
const env = {
  ...process.env,
  WINEPREFIX: path.join(modules, '.prefix'),
  WINEDEBUG: '-all',
  LC_ALL: 'C.UTF-8',
  // Without these, Wine offers to download Mono and Gecko, and adds to the desktop's menus.
  WINEDLLOVERRIDES: 'mscoree,mshtml,winemenubuilder.exe=',
  DISPLAY: '',
};

/** The command line for a Windows program. Root gives up its right to write to every folder. */
function wine(...args) {
  if (process.getuid() !== 0) return ['wine', args];
  return ['setpriv', ['--bounding-set=-dac_override', '--inh-caps=-dac_override', 'wine', ...args]];
}

/** Ends the server of our own prefix, and with it every program there. */
const stopWine = () => spawnSync('wineserver', ['-k'], { env, stdio: 'ignore' });

function setUp() {
  const lock = fs.readFileSync(path.join(here, 'package-lock.json'), 'utf8');
  const stamp = path.join(modules, '.installed');
  if (fs.existsSync(stamp) && fs.readFileSync(stamp, 'utf8') === lock) return;
  console.log('Installing Node for Windows, and setting Wine up');
  const npm = process.env.npm_execpath ?? fail('Run this as `npm run test:wine`.');
  must(process.execPath, [npm, 'ci', '--no-audit', '--no-fund'], { cwd: here });
  must(...wine('wineboot', '-i'), { env, stdio: 'ignore' });
  must(...wine('winecfg', '-v', 'win10'), { env, stdio: 'ignore' });
  // The settings reach the disk as the server ends.
  must('wineserver', ['-w'], { env, stdio: 'ignore' });
  fs.writeFileSync(stamp, lock);
}

async function passesOn(version, folder) {
  const scratch = fs.mkdtempSync(path.join(folder, 'scratch-'));
  fs.mkdirSync(path.join(scratch, 'denied'), 0o555);
  const node = path.join(modules, `node-${version}`, 'bin', 'node.exe');
  const paths = [path.join(folder, 'checks.js'), scratch].map((file) => `Z:${file}`);
  // Node under Wine cannot write to a Unix pipe.
  const log = path.join(folder, `node-${version}.log`);
  const output = fs.openSync(log, 'a');
  const child = spawn(...wine(node, ...paths, ...process.argv.slice(2)), {
    env,
    cwd: folder,
    stdio: ['ignore', output, output],
  });
  let shown = 0;
  const show = () => {
    const bytes = fs.readFileSync(log);
    process.stdout.write(bytes.subarray(shown));
    shown = bytes.length;
  };
  const timer = setInterval(show, 500);
  const [code] = await once(child, 'exit');
  clearInterval(timer);
  show();
  return code === 0 && fs.readFileSync(log, 'utf8').includes('checks passed');
}

if (process.platform !== 'linux' || process.arch !== 'x64') fail('This needs Linux on x64.');
requireCommands({ wine: 'wine wine64', setpriv: 'util-linux' });
process.on('exit', stopWine);
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));
setUp();
const folder = stage('test/wine/checks.js');
for (const version of [20, 22]) if (!(await passesOn(version, folder))) process.exitCode = 1;
