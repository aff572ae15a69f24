// What the suites that start real browsers ask of the machine.
import { spawnSync } from 'node:child_process';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('../../..', import.meta.url));

/** Debian packages, each with a shell command that succeeds once it is installed. */
export const ISOLATION = { 'util-linux': 'command -v unshare', iproute2: 'command -v ip' };
export const DISPLAY = { xvfb: 'command -v xvfb-run', xauth: 'command -v xauth' };

const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin:/sbin` };

export function fail(message) {
  console.error(message);
  process.exit(1);
}

/** Runs a program in the repository's root, and exits if it fails. */
export function run(program, args, variables = {}) {
  const options = { cwd: root, stdio: 'inherit', env: { ...env, ...variables } };
  const { status, error } = spawnSync(program, args, options);
  if (error) fail(`${program} could not be started: ${error.message}`);
  if (status !== 0) process.exit(status ?? 1);
}

/** Exits with the command that installs what is missing. */
export function requirePackages(packages) {
  if (process.platform !== 'linux') fail('This suite runs on Linux only.');
  const isMissing = (name) => spawnSync('sh', ['-c', packages[name]], { env }).status !== 0;
  const missing = Object.keys(packages).filter(isMissing).join(' ');
  if (missing) fail(`Install first: apt-get install --no-install-recommends ${missing}`);
}

/** Runs vitest where only loopback is reachable, so that no browser can call home. */
export function runIsolated(config, args, { hasDisplay, variables }) {
  const unshare = process.getuid() === 0 ? ['--net'] : ['--net', '--map-root-user'];
  if (spawnSync('unshare', [...unshare, 'true']).status !== 0) {
    fail(`This suite needs a network namespace, and \`unshare ${unshare.join(' ')}\` was refused.`);
  }
  const display = hasDisplay ? ['xvfb-run', '-a', '-s', '-noreset -screen 0 1040x600x24'] : [];
  const vitest = [process.execPath, path.join(root, 'node_modules/vitest/vitest.mjs'), 'run'];
  const command = [...display, ...vitest, '--config', config, ...args];
  const script = 'ip link set lo up && exec "$@"';
  run('unshare', [...unshare, 'sh', '-c', script, 'sh', ...command], variables);
}
