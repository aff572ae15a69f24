// What is measured. A scenario's `turn` runs in a contender's process, and answers samples by
// metric: times in milliseconds, memory in bytes.
import { setTimeout as sleep } from 'node:timers/promises';
import { keyOf } from './data.js';
import { untilIdle } from './quiet.js';

const BATCH = 1000;
const OVERWRITES = 100_000;
const STORES = ['ours', 'conf', 'lowdb', 'keyv-file', 'sqlite'];
const WRITERS = [...STORES, 'delayed', 'floor'];
const REMOVERS = ['ours', 'floor', 'sqlite'];

/**
 * `isFresh`: each turn has a new process, and opens the store itself. Otherwise one process with
 * an open store takes every turn, after one to warm up. `isExact`: one turn is enough.
 */
export const SCENARIOS = {
  get: { contenders: STORES, turn: get },
  put: { contenders: WRITERS, turn: put },
  insert: { contenders: WRITERS, turn: insert },
  burst: { contenders: WRITERS, turn: burst, minSize: 2 * BATCH },
  invalidate: {
    contenders: REMOVERS,
    turn: (run) => removal(run, 'invalidate'),
    minSize: 2 * BATCH,
  },
  purge: { contenders: REMOVERS, turn: (run) => removal(run, 'purge'), minSize: 2 * BATCH },
  commits: {
    contenders: ['ours'],
    turn: commits,
    minSize: 2 * BATCH,
    isFresh: true,
    isExact: true,
  },
  open: { contenders: [...STORES, 'floor'], turn: open, isFresh: true },
  stall: { contenders: ['ours', 'lowdb'], turn: stall },
  // SQLite's memory is outside the JavaScript heap.
  memory: {
    contenders: STORES.filter((name) => name !== 'sqlite'),
    turn: memory,
    isFresh: true,
    isExact: true,
  },
  growth: { contenders: ['ours'], turn: growth, isFresh: true, isExact: true },
};

async function time(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** Takes samples until there are `most` or the time is up, and at least one. */
async function repeat(most, milliseconds, sample) {
  const end = performance.now() + milliseconds;
  const samples = [];
  do samples.push(await sample());
  while (samples.length < most && performance.now() < end);
  return samples;
}

const timePut = (store, entry) => time(() => store.put(entry));

async function get(run) {
  const { store, model } = run;
  // One read is too quick for the clock, so a sample is the mean of about 10 ms of them.
  const sample = async () => {
    const count = run.reads ?? 1;
    const indexes = Array.from({ length: count }, () => model.pick());
    const keys = indexes.map(keyOf);
    const elapsed = await time(async () => {
      for (let i = 0; i < count; i++) {
        const value = store.isAsync ? await store.get(keys[i]) : store.get(keys[i]);
        if (value.id !== indexes[i]) throw new Error(`${keys[i]} gave the wrong value`);
      }
    });
    run.reads = Math.ceil(count * Math.min(10, 10 / elapsed));
    return elapsed / count;
  };
  return { get: await repeat(20, 80, sample) };
}

async function put({ store, model }) {
  return { put: await repeat(100, 500, () => timePut(store, model.change())) };
}

async function insert({ store, model }) {
  const added = [];
  const samples = await repeat(10, 150, () => {
    added.push(model.add());
    return timePut(store, added.at(-1));
  });
  // A small store would soon be of another size.
  if (added.length > model.size / 1000) {
    await store.remove(added.map(({ key }) => key));
    model.forget(added.map(({ index }) => index));
  }
  return { insert: samples };
}

async function burst({ store, model }) {
  const sample = () => {
    const entries = model.pickMany(BATCH).map((index) => model.change(index));
    return time(() => store.putAll(entries));
  };
  return { burst: await repeat(5, 150, sample) };
}

/** Marks entries all over the store for removal, and answers the work that removes them. */
async function doom(run, kind) {
  const { store, model } = run;
  // Those of the last turn come back first, so that the check at the end sees a removal.
  if (run.removed) await store.putAll(run.removed.map((index) => model.change(index)));
  run.removed = model.pickMany(BATCH);
  const mark = kind === 'purge' ? { ttl: 1 } : { tag: 'doomed' };
  await store.putAll(run.removed.map((index) => ({ ...model.change(index), ...mark })));
  model.forget(run.removed);
  await untilIdle();
  return async () => {
    const count = await (kind === 'purge'
      ? store.purge(BATCH, model.size)
      : store.invalidate('doomed', BATCH, model.size));
    if (count !== BATCH) throw new Error(`${kind} removed ${count} entries, not ${BATCH}`);
  };
}

async function removal(run, kind) {
  return { [kind]: [await time(await doom(run, kind))] };
}

async function commits(run) {
  run.store = run.module.openCounting(run.file);
  const counts = {};
  for (const kind of ['invalidate', 'purge']) {
    const remove = await doom(run, kind);
    run.store.commits = 0;
    await remove();
    counts[`${kind}Commits`] = [run.store.commits];
  }
  return counts;
}

async function open(run) {
  const index = run.model.pick();
  const entry = run.model.change();
  const opening = await time(async () => {
    await run.open();
    const value = await run.store.get(keyOf(index));
    if (value.id !== index) throw new Error('the first get gave the wrong value');
  });
  return { open: [opening], firstPut: [await timePut(run.store, entry)] };
}

/** The longest gap between the ticks of a 1 ms timer, which is also the least it can report. */
async function stall({ store, model }) {
  let longest = 0;
  let last = performance.now();
  const timer = setInterval(() => {
    const now = performance.now();
    longest = Math.max(longest, now - last);
    last = now;
  }, 1);
  await repeat(10, 600, async () => {
    await store.put(model.change());
    // Lets the timer tick, so that the end of one put and the start of the next are two stalls.
    await sleep(2);
  });
  clearInterval(timer);
  return { stall: [longest] };
}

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

async function memory(run) {
  const before = await retainedBytes();
  await run.open();
  await run.store.put(run.model.change());
  return { memory: [(await retainedBytes()) - before] };
}

/** The second lot of overwrites tells a leak, which goes on, from a step, which does not. */
async function growth(run) {
  await memory(run);
  const { store, model } = run;
  const grown = {};
  // In few commits, since each one writes the whole file.
  const together = 10_000;
  for (const metric of ['growth', 'laterGrowth']) {
    const before = await retainedBytes();
    for (let done = 0; done < OVERWRITES; done += together) {
      await store.putAll(Array.from({ length: together }, () => model.change()));
    }
    grown[metric] = [(await retainedBytes()) - before];
  }
  return grown;
}
