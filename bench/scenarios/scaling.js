// Work on every entry at once, as a time per entry. If it is linear, that is the same at any size.
import { keyOf } from '../data.js';
import { untilIdle } from '../quiet.js';
import { inTime, time } from './timing.js';

const indexesOf = ({ size }) => Array.from({ length: size }, (_, index) => index);

/** Each key has a watcher, and each key is changed. */
export async function watchers({ store, model }) {
  const entries = indexesOf(model).map((index) => model.change(index));
  let stops;
  let waiting = entries.length;
  const told = new Promise((resolve) => {
    stops = entries.map(({ key, value }) =>
      store.cache.watch(key, (found) => {
        if (found.version === value.version && --waiting === 0) resolve();
      }),
    );
  });
  const allTold = inTime(told, 'a call to every watcher');
  await untilIdle();
  const elapsed = await time(() => Promise.all([store.putAll(entries), allTold]));
  for (const stop of stops) stop();
  return { watchers: [elapsed / model.size] };
}

/** Every second key is removed, and every key is read before those removals are saved. */
export async function removals({ store, model }) {
  const { cache } = store;
  const keys = indexesOf(model).map(keyOf);
  const removed = indexesOf(model).filter((index) => index % 2 === 1);
  await store.putAll(removed.map((index) => model.change(index)));
  model.forget(removed);
  await untilIdle();
  let values;
  const elapsed = await time(async () => {
    const removing = Promise.all(removed.map((index) => cache.remove(keys[index])));
    [values] = await Promise.all([Promise.all(keys.map((key) => cache.get(key))), removing]);
  });
  if (values.some((value, index) => value?.id !== (index % 2 === 1 ? undefined : index))) {
    throw new Error('a read behind the removals gave the wrong value');
  }
  return { removals: [elapsed / model.size] };
}
