import { setImmediate as tick } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { deferred, testClock, testLogger } from '../support/index.js';
import { cacheOn, FILE, memoryFiles } from './memory-files.js';
import { Model, OFFLINE, prefixOf } from './model.js';
import { runs, timeout } from './scale.js';

const sorted = (items) => [...items].sort();
const payloads = (pairs) =>
  new Map(pairs.filter(([, entry]) => entry).map(([key, entry]) => [key, entry.payload]));

/** For each method: its arguments, and what the model says it answers. */
const METHODS = {
  get: [({ key }) => [key], (model, { full }) => model.read(full)?.payload],
  has: [({ key }) => [key], (model, { full }) => model.isWithin(model.entries.get(full))],
  getMany: [
    ({ keys }) => [keys],
    (model, { keys, prefix }) => payloads(keys.map((key) => [key, model.read(prefix + key)])),
  ],
  getAll: [() => [], (model, { prefix }) => payloads(model.own(prefix))],
  keys: [() => [], (model, { prefix }) => sorted(model.own(prefix).map(([key]) => key))],
  keysByTag: [
    ({ tag }) => [tag],
    (model, { prefix, tag }) =>
      sorted(model.own(prefix).flatMap(([key, { tags }]) => (tags.includes(tag) ? [key] : []))),
  ],
  put: [
    ({ key, value, options }) => [key, value, options],
    (model, { full, value, options }) => model.store(full, value, options),
  ],
  putMany: [
    ({ keys, value, options }) => [keys.map((key) => [key, value]), options],
    (model, { keys, prefix, value, options }) => {
      for (const key of keys) model.store(prefix + key, value, options);
    },
  ],
  update: [
    ({ key, value, options }) => [key, (current) => [current ?? null, value], options],
    (model, call) => model.update(call.full, call),
  ],
  remove: [({ key }) => [key], (model, call) => model.erase(call) > 0],
  removeMany: [({ keys }) => [keys], (model, call) => model.erase(call)],
  clear: [() => [], (model, call) => void model.erase(call)],
  invalidateByTag: [({ tag }) => [tag], (model, call) => model.erase(call)],
  purgeExpired: [
    () => [],
    (model, { prefix }) => {
      const [least, most] = model.purge(prefix);
      return expect.toSatisfy((count) => count >= least && count <= most);
    },
  ],
  flush: [() => [], () => {}],
  reload: [() => [], () => {}],
  getOrFetch: [
    ({ key, fetcher, value, options }) => [key, () => fetcher([key]).then(() => value), options],
  ],
  getOrFetchMany: [({ keys, fetcher, options }) => [keys, fetcher, options]],
};

const tag = fc.constantFrom('red', '__proto__', '7');
const duration = fc.constantFrom(0, 10, 20, 100);
const anyCall = fc.record({
  name: fc.constantFrom(...Object.keys(METHODS), 'put', 'put', 'putMany', 'update', 'getOrFetch'),
  namespace: fc.constantFrom([], [], [], ['a'], ['a', 'b']),
  keys: fc.uniqueArray(fc.constantFrom('a', '__proto__', 'é.😀'), { minLength: 1 }),
  value: fc.oneof(fc.nat(), fc.constantFrom(null, false, '', '456')),
  tag,
  options: fc.record(
    {
      ttl: duration,
      tags: fc.uniqueArray(tag),
      staleWhileRevalidate: duration,
      staleIfError: duration,
    },
    { requiredKeys: [], noNullPrototype: true },
  ),
  isSafe: fc.boolean(),
  isOffline: fc.boolean(),
  /** Turns of the event loop before the next call, so that calls also arrive in mid-commit. */
  gap: fc.constantFrom(0, 0, 0, 1, 2, 4),
});
const anyRound = fc.record({
  calls: fc.array(anyCall, { maxLength: 14, size: 'max' }),
  failIn: fc.oneof(fc.constant(0), fc.nat(10)),
  jump: fc.constantFrom(0, 5, 10, 15, 90, -15),
  end: fc.constantFrom('go on', 'flush', 'reopen', 'crash'),
});

/** Makes a call, through `safe` or not, and answers `{ value }` or `{ error }` alike for both. */
async function perform(cache, call) {
  const view = cache.namespace(...call.namespace);
  const args = METHODS[call.name][0](call);
  const tidy = (value) => ({ value: call.name.startsWith('keys') ? sorted(value) : value });
  const failed = (error) => ({ error: error.code ?? error.message });
  if (!call.isSafe) return view[call.name](...args).then(tidy, failed);
  const { ok, value, error } = await view.safe[call.name](...args);
  if (error?.code === 'CACHE_MISS') return { value: undefined };
  if (!ok) return failed(error.code === 'FETCH_FAILED' ? error.cause : error);
  if (!call.name.startsWith('get')) return tidy(value);
  if (!(value instanceof Map)) return { value: value.value };
  return { value: new Map([...value].map(([key, snapshot]) => [key, snapshot.value])) };
}

/** Makes the calls without awaiting them. Fetchers answer when everything else has ended. */
async function playRound(cache, fileSystem, logger, round) {
  const gate = deferred();
  const calls = [];
  fileSystem.failIn = round.failIn;
  const waiting = [...round.calls];
  while (waiting.length > 0) {
    const drawn = waiting.shift();
    const [key] = drawn.keys;
    const prefix = prefixOf(drawn.namespace);
    const call = { ...drawn, key, prefix, full: prefix + key, fetched: [] };
    call.isFetch = call.name.startsWith('getOrFetch');
    call.fetcher = async (keys) => {
      call.fetched.push(...keys.map((key) => prefix + key));
      await gate.promise;
      if (call.isOffline) throw new Error(OFFLINE);
      return keys.map((key) => [key, call.value]);
    };
    if (call.isFetch) {
      call.stored = cache.namespace(...call.namespace).getMany(call.keys, { allowExpired: true });
    }
    call.outcome = perform(cache, call);
    calls.push(call);
    // A fetch learns the tags of the entry it replaces only once it has read that entry.
    if (call.isFetch) await cache.keys().then(() => tick());
    if (call.isFetch && call.options.tags?.length && round.failIn > 0) {
      // If the disk refuses the tags that a hit gains, that is logged, and the next hit saves them.
      await cache.keys().then(() => tick());
      const logged = logger.messages.splice(0);
      if (logged.some((message) => message.startsWith('Could not add tags')))
        waiting.unshift(drawn);
    }
    for (let turn = 0; turn < call.gap; turn++) await tick();
  }
  await Promise.all(calls.map((call) => call.isFetch || call.outcome));
  fileSystem.failIn = 0;
  gate.resolve();
  for (const call of calls) [call.outcome, call.stored] = [await call.outcome, await call.stored];
  // Twice, since a refreshed value is written again if its old entry was dropped just before.
  for (let turn = 0; turn < 2; turn++) await tick().then(() => cache.keys());
  return calls;
}

function checkRound(model, calls, mayFail) {
  const afterFetches = [];
  for (const call of calls) {
    const { name, outcome, prefix } = call;
    model.discardFetches(call);
    if (call.isFetch) {
      // A fetch may ask for a wider stale window than a doomed entry was written with.
      for (const key of call.keys) {
        if (model.doomed.has(prefix + key) && !call.stored.has(key))
          model.entries.delete(prefix + key);
      }
      const fetched = [];
      const keys = name === 'getOrFetch' ? [call.key] : call.keys;
      const answers = keys.map((key) => [key, model.fetch(prefix + key, call, fetched)]);
      expect(call.fetched, `keys fetched by ${name}`).toEqual(fetched);
      afterFetches.push(async () => {
        const expected = await Promise.all(answers.map(async ([key, get]) => [key, get()])).then(
          (pairs) => ({ value: name === 'getOrFetch' ? pairs[0][1] : new Map(pairs) }),
          () => ({ error: OFFLINE }),
        );
        expect(outcome, name).toEqual(expected);
      });
    } else if (outcome.error !== 'WRITE_FAILED' || !mayFail(name)) {
      expect(outcome, name).toEqual({ value: METHODS[name][1](model, call) });
    }
  }
  model.land();
  return Promise.all(afterFetches.map((check) => check()));
}

function checkFile(model, { files }) {
  const file = JSON.parse(files.get(FILE) ?? '{"entries":{},"tagIndex":{}}');
  const stored = new Map(
    Object.entries(file.entries).map(([name, { key, typeId, ...entry }]) => [name, entry]),
  );
  const expected = [...model.entries].filter(([key]) => stored.has(key) || !model.doomed.has(key));
  expect(stored).toEqual(new Map(expected));
  const indexed = Object.entries(file.tagIndex).map(([tag, keys]) => [tag, sorted(keys)]);
  const tags = new Set(expected.flatMap(([, { tags }]) => tags));
  const keysWith = (tag) =>
    expected.flatMap(([key, { tags }]) => (tags.includes(tag) ? [key] : []));
  expect(new Map(indexed)).toEqual(new Map([...tags].map((tag) => [tag, sorted(keysWith(tag))])));
}

/** A copy of the disk, on which another process has taken the journal into the file. */
async function afterCheckpoint({ renameReplaces, files }) {
  const copy = memoryFiles({ renameReplaces, files: new Map(files) });
  const cache = cacheOn(copy, { journal: true });
  await cache.reload();
  await cache.close();
  return copy;
}

test.each([
  { renameReplaces: true, writeDelay: undefined },
  { renameReplaces: true, writeDelay: '1h' },
  { renameReplaces: false, writeDelay: undefined },
  { renameReplaces: false, writeDelay: '1h' },
  { renameReplaces: true, journal: true },
  { renameReplaces: false, journal: true },
  { renameReplaces: false, journal: true, writeDelay: '1h' },
])(
  'a file cache answers as a Map would: %j',
  async ({ renameReplaces, writeDelay, journal }) => {
    const rounds = fc.array(anyRound, { maxLength: 8, size: 'max' });
    const property = fc.asyncProperty(rounds, async (rounds) => {
      const clock = testClock();
      const logger = testLogger();
      const model = new Model(clock);
      let fileSystem = memoryFiles({ renameReplaces });
      let cache = cacheOn(fileSystem, { clock, logger, writeDelay, journal });
      for (const round of rounds) {
        // Even with a delay, an update must first finish a commit that failed between its renames.
        const delayed = renameReplaces ? /^flush/ : /^(flush|update)/;
        const canFail = writeDelay ? delayed : /^(put|update|remove|clear|invalidate|purge)/;
        const calls = await playRound(cache, fileSystem, logger, round);
        await checkRound(
          model,
          calls,
          (name) => round.failIn > 0 && (canFail.test(name) || (journal && name === 'flush')),
        );

        if (round.jump < 0) {
          // Whether a doomed entry is still there would show once it is live again.
          await cache.purgeExpired();
          model.purge('');
        }
        clock.advance(round.jump);
        if (writeDelay && round.end === 'go on') continue;
        if (round.end === 'reopen') await cache.close();
        else if (writeDelay) await cache.flush();
        checkFile(model, journal ? await afterCheckpoint(fileSystem) : fileSystem);
        if (round.end !== 'reopen' && round.end !== 'crash') continue;
        fileSystem = memoryFiles({ renameReplaces, files: new Map(fileSystem.files) });
        await cache.close();
        cache = cacheOn(fileSystem, { clock, logger, writeDelay, journal });
      }
      // A cache that was never used does not look for a journal.
      if (journal) await cache.keys();
      await cache.close();
      checkFile(model, fileSystem);
    });
    await fc.assert(property, runs(150, 2000));
  },
  timeout,
);
