// Builds the package and installs the peers, each only when it is out of date.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

export const BENCH = fileURLToPath(new URL('.', import.meta.url));
export const ROOT = path.dirname(BENCH);

const readJson = (...parts) => JSON.parse(fs.readFileSync(path.join(BENCH, ...parts), 'utf8'));
const changedAt = (file) => fs.statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;

function npm(command, cwd) {
  // Its output goes to stderr, since stdout is for the tables. On Windows npm needs a shell.
  const { status } = spawnSync(`npm ${command}`, { cwd, shell: true, stdio: ['ignore', 2, 2] });
  if (status !== 0) throw new Error(`"npm ${command}" failed in ${cwd}.`);
}

export function buildPackage(progress) {
  if (!fs.existsSync(path.join(ROOT, 'node_modules'))) throw new Error('Run "npm ci" first.');
  const source = path.join(ROOT, 'src');
  const builtAt = changedAt(path.join(ROOT, 'dist', 'index.js'));
  const files = fs.readdirSync(source, { recursive: true });
  if (files.every((file) => changedAt(path.join(source, file)) < builtAt)) return;
  progress('building the package');
  npm('run build', ROOT);
}

/** Each peer's installed version, or `undefined`. */
export function peerVersions() {
  return Object.keys(readJson('package.json').dependencies).map((name) => {
    const manifest = ['node_modules', name, 'package.json'];
    const isInstalled = fs.existsSync(path.join(BENCH, ...manifest));
    return { name, version: isInstalled ? readJson(...manifest).version : undefined };
  });
}

export function installPeers(progress) {
  const { packages } = readJson('package-lock.json');
  const isLocked = ({ name, version }) => packages[`node_modules/${name}`].version === version;
  if (!peerVersions().every(isLocked)) {
    progress('installing the peers; compiling SQLite can take a few minutes');
    // Unlike `npm ci`, this keeps an add-on that is already compiled.
    npm('install --no-save', BENCH);
  }
  // An add-on built for another Node can crash whoever loads it, so another process tries.
  const probe = spawnSync(process.execPath, [path.join(BENCH, 'contenders', 'sqlite.js')]);
  if (probe.status === 0) return;
  progress('compiling SQLite for this Node');
  npm('rebuild better-sqlite3', BENCH);
}
