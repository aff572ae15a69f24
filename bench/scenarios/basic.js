// Reading, writing and opening, which every store can do.
import { setTimeout as sleep } from 'node:timers/promises';
import { keyOf } from '../data.js';
import { largest, mapValues, mean, median } from '../statistics.js';
import { repeat, time, timePut } from './timing.js';

const BURST = 1000;

export async function get(run) {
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

export async function put(run) {
  return { put: await repeat(100, 400, () => timePut(run)) };
}

export const putFigures = (samples) =>
  mapValues(samples, ({ put }) => ({
    put: median(put),
    meanPut: mean(put),
    slowestPut: largest(put),
  }));

export async function lone(run) {
  // The others' turns count towards the second, but everyone starts from an idle machine.
  await sleep(Math.max(100, (run.lastPutAt ?? -Infinity) + 1000 - performance.now()));
  const lonePut = [await timePut(run)];
  run.lastPutAt = performance.now();
  return { lonePut };
}

export async function burst({ store, model }) {
  const sample = () => {
    const entries = model.pickMany(BURST).map((index) => model.change(index));
    return time(() => store.putAll(entries));
  };
  return { burst: await repeat(5, 150, sample) };
}

export async function remove({ store, model }) {
  const sample = async () => {
    const entry = model.change();
    await store.put(entry);
    model.forget([entry.index]);
    return time(() => store.remove([entry.key]));
  };
  return { remove: await repeat(10, 150, sample) };
}

export async function open(run) {
  const index = run.model.pick();
  const opening = await time(async () => {
    await run.open();
    const value = await run.store.get(keyOf(index));
    if (value.id !== index) throw new Error('the first get gave the wrong value');
  });
  return { open: [opening], firstPut: [await timePut(run)] };
}
