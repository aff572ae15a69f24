import { spawnSync } from 'node:child_process';
import os from 'node:os';
import { peerVersions } from './setup.js';

/** One line on what the figures were measured with. It names no host and no path. */
export function describeMachine(folder) {
  const cpu = os.cpus()[0]?.model.trim() ?? 'an unknown CPU';
  const peers = peerVersions()
    .filter(({ version }) => version)
    .map(({ name, version }) => `, ${name} ${version}`);
  const hardware = `${cpu}, ${os.availableParallelism()} cores, ${os.type()} ${os.arch()}`;
  const software = `Node ${process.versions.node}${peers.join('')}`;
  return `Measured on ${hardware}, ${fileSystemOf(folder)}, with ${software}.`;
}

/** Only GNU df names the type. */
function fileSystemOf(folder) {
  const { status, stdout } = spawnSync('df', ['--output=fstype', folder], { encoding: 'utf8' });
  return status === 0 ? stdout.trim().split('\n').at(-1) : 'an unknown file system';
}
