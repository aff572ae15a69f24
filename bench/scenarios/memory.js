// What a store keeps in memory, and whether that stops growing.
import { setTimeout as sleep } from 'node:timers/promises';
import { entryOf } from '../data.js';

const BATCH = 1000;

async function retainedBytes() {
  // Buffers are freed a moment after the collection that finds them dead.
  for (let pass = 0; pass < 3; pass++) {
    globalThis.gc();
    await sleep(10);
  }
  // `external` has the array buffers, and also large strings that Node keeps off the heap.
  const { heapUsed, external, arrayBuffers } = process.memoryUsage();
  return heapUsed + Math.max(external, arrayBuffers);
}

export async function memory(run) {
  const before = await retainedBytes();
  await run.open();
  await run.store.put(run.model.change());
  return { memory: [(await retainedBytes()) - before] };
}

/**
 * Gives `work` two lots of `count` new entries, in batches. A leak grows as much in the second lot
 * as in the first, and anything bounded does not.
 */
async function growthOf(name, count, work) {
  const readings = [await retainedBytes()];
  for (const first of [0, count]) {
    for (let done = 0; done < count; done += BATCH) {
      const length = Math.min(BATCH, count - done);
      await work(Array.from({ length }, (_, index) => entryOf(first + done + index, 0)));
    }
    readings.push(await retainedBytes());
  }
  const [start, middle, end] = readings;
  return { [name]: [middle - start], [`${name}Later`]: [end - middle] };
}

/** Puts of new keys under `writeDelay` and `maxBytes`, while the disk is full. */
export async function failing({ module, file, model }) {
  const disk = module.fullDisk();
  const logger = () => {};
  const store = module.openOn(
    { path: file, fileSystem: disk.fileSystem, writeDelay: 100, logger },
    { maxBytes: 1_000_000, logger },
  );
  const samples = await growthOf('failing', model.size, async (entries) => {
    await store.putAll(entries);
    // Lets the delayed save run, and fail.
    await sleep(1);
  });
  await store.flush().catch(() => {});
  if (disk.refusals === 0) throw new Error('no write was refused');

  disk.isFull = false;
  await store.flush();
  const saved = module.readBack(file);
  const keys = await store.cache.keys();
  const newest = entryOf(2 * model.size - 1, 0).key;
  if (!saved.has(newest) || saved.size !== keys.length || !keys.every((key) => saved.has(key))) {
    throw new Error('the held writes were not saved once the disk had room');
  }
  await store.close();
  return samples;
}

/** Each namespace is written to, read and emptied, and never used again. */
export async function namespaces({ module, file, model }) {
  const { cache } = await module.open(file);
  const samples = await growthOf('namespaces', model.size, (entries) =>
    Promise.all(
      entries.map(async ({ key, value }) => {
        const namespace = cache.namespace(key);
        await namespace.put('profile', value);
        const { id } = await namespace.get('profile');
        if (id !== value.id) throw new Error(`${key} gave the wrong value`);
        await namespace.remove('profile');
      }),
    ),
  );
  if (module.readBack(file).size > 0) throw new Error('a removed entry is on disk');
  await cache.close();
  return samples;
}
