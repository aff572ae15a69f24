// Open, get and put, on any platform's `openCache`. It runs in Hermes and in Chromium.
import { keyOf, Model } from '../data.js';

const ENTRIES = 1000;
const ROUNDS = 7;
/** A journal's round is long enough to include its share of checkpoints. */
const PUTS = { default: 20, journal: 1000 };
const GETS = 10_000;

/** What has crossed to the native side and back. The stand-ins' wrappers add to it. */
export const traffic = { calls: 0, sent: 0, received: 0 };

// Hermes has only whole milliseconds, so everything quick is timed in batches.
const now = () => globalThis.performance?.now() ?? Date.now();

/** The median time and the mean traffic of one operation. `prepare` returns a round of `count`. */
async function measure(count, prepare) {
  const times = [];
  const totals = { calls: 0, sent: 0, received: 0 };
  for (let round = 0; round < ROUNDS; round++) {
    const run = await prepare();
    Object.assign(traffic, { calls: 0, sent: 0, received: 0 });
    const start = now();
    await run();
    times.push((now() - start) / count);
    for (const name of Object.keys(totals)) totals[name] += traffic[name] / count / ROUNDS;
  }
  return { time: times.sort((a, b) => a - b)[ROUNDS >> 1], ...totals };
}

async function measureMode(openCache, mode) {
  const model = new Model(ENTRIES);
  const options = { journal: mode === 'journal' };
  let files = 0;
  let cache = null;
  const write = ({ key, value, tag }) => cache.put(key, value, { tags: [tag] });

  const open = await measure(1, async () => {
    // A new file each time, of which the adapter remembers as little as at an app's start.
    await cache?.close();
    options.fileName = `${mode}-${files++}`;
    cache = await openCache(options);
    await Promise.all(model.initial().map(write));
    await cache.close();
    return async () => {
      cache = await openCache(options);
      await cache.get(keyOf(0));
    };
  });
  const get = await measure(GETS, () => {
    const keys = Array.from({ length: GETS }, () => keyOf(model.pick()));
    return async () => {
      for (const key of keys) await cache.get(key);
    };
  });
  const put = await measure(PUTS[mode], () => {
    const changes = Array.from({ length: PUTS[mode] }, () => model.change());
    return async () => {
      for (const change of changes) await write(change);
    };
  });

  await cache.close();
  cache = await openCache(options);
  const stored = new Map();
  for (const key of await cache.keys()) {
    const { value, tags } = (await cache.safe.get(key)).value;
    stored.set(key, { value, tag: tags[0] });
  }
  model.check(stored);
  await cache.close();
  return { mode, open, get, put };
}

/** The figures of each mode. */
export async function runWorkload(openCache, modes = Object.keys(PUTS)) {
  const results = [];
  for (const mode of modes) results.push(await measureMode(openCache, mode));
  return results;
}
