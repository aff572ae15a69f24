// Work that should cost little beside a plain put. Each turn times plain puts too, as `<name>Put`.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { untilIdle } from '../quiet.js';
import { inTime, repeat, time, timePut } from './timing.js';

const samplesOf = (sample) => repeat(5, 300, sample);

/** Times `work` after each plain put, so that it cannot reuse what it found the last time. */
async function afterPuts(run, name, work) {
  const puts = [];
  const samples = await samplesOf(async () => {
    puts.push(await timePut(run));
    return time(work);
  });
  return { [name]: samples, [`${name}Put`]: puts };
}

export const absent = (run) =>
  afterPuts(run, 'absent', async () => {
    if (await run.store.cache.remove('absent')) throw new Error('an absent key was removed');
  });

export const reload = (run) => afterPuts(run, 'reload', () => run.store.cache.reload());

/** Resolves with the moment at which a watcher is given this version of the entry. */
function whenSeen(cache, { key, value }) {
  const seen = new Promise((resolve) => {
    const stop = cache.watch(key, (found) => {
      if (found?.version !== value.version) return;
      resolve(process.hrtime.bigint());
      stop();
    });
  });
  return inTime(seen, `the change of ${key}`);
}

/** Takes samples with a second cache open on the file. The plain puts are made without it. */
async function withSecondCache(run, name, options, sample) {
  const puts = await samplesOf(() => timePut(run));
  const { cache } = await run.module.open(run.file, options);
  await untilIdle();
  const samples = await samplesOf(() => sample(cache, run.model.change()));
  await cache.close();
  return { [name]: samples, [`${name}Put`]: puts };
}

export const second = (run) =>
  withSecondCache(run, 'second', {}, (cache, entry) => {
    const seen = whenSeen(cache, entry);
    return time(async () => {
      await Promise.all([run.store.put(entry), seen]);
      const { version } = await cache.get(entry.key);
      if (version !== entry.value.version) throw new Error('the second cache read an old value');
    });
  });

/** Has another process put an entry. Returns the moment just before it replaced the file. */
async function putElsewhere(run, entry) {
  // It ends when this process does.
  run.writer ??= fork(new URL('other-writer.js', import.meta.url), [run.file], { execArgv: [] });
  run.writer.send(entry);
  const [replacedAt] = await inTime(once(run.writer, 'message'), "the other process's put");
  return BigInt(replacedAt);
}

export async function foreign(run) {
  const foreignPut = await samplesOf(() => timePut(run));
  const samples = await samplesOf(async () => {
    await putElsewhere(run, run.model.change());
    return timePut(run);
  });
  return { foreign: samples, foreignPut };
}

export const watch = (run) =>
  withSecondCache(run, 'watch', { watch: true }, async (cache, entry) => {
    const [seenAt, replacedAt] = await Promise.all([
      whenSeen(cache, entry),
      putElsewhere(run, entry),
    ]);
    return Number(seenAt - replacedAt) / 1e6;
  });
