// What a contender leaves undone must not be billed to the next one.
import fs from 'node:fs/promises';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

/** Fsyncs a file or a folder. */
export async function syncPath(target, flags = 'r') {
  // Windows cannot sync a folder.
  if (process.platform === 'win32' && flags === 'r') return;
  const handle = await fs.open(target, flags);
  await handle.sync();
  await handle.close();
}

/** Writes out a folder's dirty pages, which someone else's fsync might otherwise wait for. */
export async function syncFiles(folder) {
  for (const entry of await fs.readdir(folder, { withFileTypes: true })) {
    if (!entry.isFile()) continue;
    await syncPath(path.join(folder, entry.name), 'r+').catch((error) => {
      // An idle store may have removed its journal meanwhile.
      if (error.code !== 'ENOENT') throw error;
    });
  }
  await syncPath(folder);
}

/** Waits, for a second at most, until this process's collector and compiler threads are idle. */
export async function untilIdle() {
  for (let tries = 0; tries < 200; tries++) {
    const before = process.cpuUsage();
    await sleep(5);
    const { user, system } = process.cpuUsage(before);
    if (user + system < 1000) return;
  }
}
