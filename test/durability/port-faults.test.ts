// The commit on phones and in browsers, with a fault at every call of the port.
import { isDeepStrictEqual } from 'node:util';
import { describe, expect, test, vi } from 'vitest';
import { createTypedCache, JsonFileCacheBackend } from '../../src/core.js';
import { faultyFiles } from './faulty-files.js';

// No editor writes these files, so there is no need to wait for one to finish.
vi.mock('../../src/base/timers.js', async (original) => ({
  ...(await original()),
  sleep: async () => {},
}));

const FILE = '/app/cache.json';
const text = (bytes) => Buffer.from(bytes).toString();

/** Each step, and what it makes of the entries before it. */
const STEPS = [
  [(cache) => cache.put('a', 'first'), (all) => ({ ...all, a: 'first' })],
  [(cache) => cache.put('me', 'secret', { tags: ['t'] }), (all) => ({ ...all, me: 'secret' })],
  [(cache) => cache.put('a', 'again'), (all) => ({ ...all, a: 'again' })],
  [(cache) => cache.invalidateByTag('t'), ({ me: _, ...rest }) => rest],
  [(cache) => cache.put('b', 'last'), (all) => ({ ...all, b: 'last' })],
];

/** It keeps a journal if the file system can append. */
function open(fileSystem) {
  const options = { logger: () => {}, clock: () => 1000 };
  const backend = new JsonFileCacheBackend({ path: FILE, fileSystem, journal: true, ...options });
  return createTypedCache({ backend, ...options });
}

const entriesOf = async (cache) => Object.fromEntries(await cache.getAll());

/** What the next start of the app would find. It works on a copy. */
const nextStart = (files, rename) =>
  entriesOf(open(faultyFiles(new Map(files), rename).fileSystem));

/** Every way in which one of these calls can go wrong. */
function faultsOf(calls, kind) {
  return calls.flatMap((name, at) => {
    const moments = ['before', ...(/write|append/.test(name) ? ['half', 'zeros'] : [])];
    if (!['stat', 'read', 'list'].includes(name)) moments.push('after');
    return moments.map((when) => ({ kind, at, when, name }));
  });
}

/** Runs the steps until one does not succeed. Answers the entries acknowledged, and those tried. */
async function run(rename, fault) {
  const files = new Map();
  const { fileSystem, state, crashed } = faultyFiles(files, rename, fault);
  const cache = open(fileSystem);
  const outcome = { files, cache, state, acknowledged: {} };
  for (const [step, model] of STEPS) {
    outcome.tried = model(outcome.acknowledged);
    const result = step(cache).then(
      () => 'done',
      (error) => error.code,
    );
    outcome.end = await Promise.race([result, crashed]);
    if (outcome.end !== 'done') break;
    outcome.acknowledged = outcome.tried;
  }
  expect(state.misuse).toBeUndefined();
  return outcome;
}

async function eachFault(rename, kind, check) {
  const faults = faultsOf((await run(rename)).state.calls, kind);
  expect(faults.length).toBeGreaterThan(STEPS.length * 10);
  for (const fault of faults) await check(await run(rename, fault), JSON.stringify(fault));
}

function expectOneOf(found, allowed, label) {
  expect(found, label).toEqual(allowed.find((one) => isDeepStrictEqual(one, found)) ?? allowed[0]);
}

/** Starts on these files with a fault at each call in turn. The start after that must find `allowed`. */
async function checkRecovery(files, rename, allowed, label) {
  const dry = faultyFiles(new Map(files), rename);
  await entriesOf(open(dry.fileSystem));
  for (const fault of ['crash', 'failure'].flatMap((kind) => faultsOf(dry.state.calls, kind))) {
    const copy = new Map(files);
    const { fileSystem, crashed, state } = faultyFiles(copy, rename, fault);
    const where = `${label}, then ${JSON.stringify(fault)}`;
    const found = await Promise.race([entriesOf(open(fileSystem)).catch(() => {}), crashed]);
    if (found) expectOneOf(found, allowed, where);
    expectOneOf(await nextStart(copy, rename), allowed, where);
    expect(state.misuse).toBeUndefined();
  }
}

describe.each(['move', 'copy', 'overwrite', 'move, with a journal', 'overwrite, with a journal'])(
  'where rename is a %s',
  (rename) => {
    test('a crash at any call, and a fault at any call of the recovery, loses nothing acknowledged', () =>
      eachFault(rename, 'crash', async ({ files, acknowledged, tried }, label) => {
        expectOneOf(await nextStart(files, rename), [acknowledged, tried], label);
        await checkRecovery(files, rename, [acknowledged, tried], label);
      }));

    test('a failure at any call leaves memory and disk as they were, and later writes work', () =>
      eachFault(rename, 'failure', async ({ files, cache, acknowledged, end }, label) => {
        expect(['done', 'READ_FAILED', 'WRITE_FAILED'], label).toContain(end);
        expect(await nextStart(files, rename), label).toEqual(acknowledged);
        expect(await entriesOf(cache), label).toEqual(acknowledged);
        await cache.put('later', 1);
        expect(await nextStart(files, rename), label).toEqual({ ...acknowledged, later: 1 });
      }));

    test('a disk that stays broken from any call on loses nothing acknowledged', () =>
      eachFault(rename, 'outage', async ({ files, cache, state, acknowledged, tried }, label) => {
        expectOneOf(await nextStart(files, rename), [acknowledged, tried], label);
        state.isRepaired = true;
        await cache.put('later', 1);
        const allowed = [acknowledged, tried].map((all) => ({ ...all, later: 1 }));
        expectOneOf(await nextStart(files, rename), allowed, label);
      }));

    test('a fault at any call of the recovery of a damaged file spares the backup', async () => {
      const { files, acknowledged } = await run(rename);
      expect([...files.values()].map(text).join()).not.toContain('secret');
      files.set(FILE, files.get(FILE).subarray(0, 40));
      await checkRecovery(
        files,
        rename,
        [rename.includes('journal') ? acknowledged : { a: 'again' }],
        'cut short',
      );
    });
  },
);
