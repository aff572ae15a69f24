export async function time(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** Takes samples until there are `most` or the time is up, and at least one. */
export async function repeat(most, milliseconds, sample) {
  const end = performance.now() + milliseconds;
  const samples = [];
  do samples.push(await sample());
  while (samples.length < most && performance.now() < end);
  return samples;
}

/** Times one overwrite of a random key. Making the entry is not timed. */
export function timePut({ store, model }) {
  const entry = model.change();
  return time(() => store.put(entry));
}

/** Rejects if `promise` takes a minute, so that a lost event fails the run and does not hang it. */
export function inTime(promise, what) {
  let timer;
  const late = new Promise((_, reject) => {
    timer = setTimeout(() => reject(new Error(`${what} did not happen`)), 60_000);
  });
  return Promise.race([promise, late]).finally(() => clearTimeout(timer));
}
