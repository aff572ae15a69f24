// Once a removal or a reset has resolved, nothing that was read or begun before it brings that data
// back. Random steps by a main process, its window and a second process hold that rule: each private
// value is marked with its session, and no mark of an ended session may be in an answer or in a file.

import { setImmediate as tick } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { asStringStorage, openSettings } from '../../src/index.js';
import { settingStore } from '../../src/integrations/svelte/index.js';
import { openFileCache } from '../../src/open/open.js';
import { runs, timeout } from '../durability/scale.js';
import { openWindow } from '../platforms/electron/support/windows.js';
import { deferred } from '../support/index.js';
import { FILE, sharedDisk } from './support/shared-disk.js';

const SESSION = { tags: ['session'] };
const OLD_STORE = { theme: 'dark', user: { name: 'Ana', token: 'secret-0' } };
const defaults = { theme: 'light', zoom: 0, user: { name: '' } };

const MODES = {
  'each write saved': {},
  journal: { journal: true },
  writeDelay: { writeDelay: '1h' },
  'journal and writeDelay': { journal: true, writeDelay: '1h' },
};

async function ticks() {
  for (let count = 0; count < 4; count++) await tick();
}

/** One process's view of the disk. Whoever waits for the lock stands in for its holder's timer. */
function fileSystemOf(world, process) {
  const files = world.disk.process();
  const refuseIfFull = (path) => {
    if (process.isDiskFull) throw Object.assign(new Error(path), { code: 'ENOSPC' });
  };
  return {
    ...files,
    readSync(path) {
      const file = world.files.get(path);
      return file && { ...file, size: file.bytes.length };
    },
    write: async (path, bytes) => refuseIfFull(path) ?? files.write(path, bytes),
    append: async (path, ...rest) => refuseIfFull(path) ?? files.append(path, ...rest),
    async lock() {
      let isWaiting = true;
      const locking = files.lock().finally(() => {
        isWaiting = false;
      });
      for (await tick(); isWaiting; await tick()) world.holder?.cache?.flush().catch(() => {});
      world.holder = process;
      return locking;
    },
  };
}

/** Something that has begun, and that a later step finishes. */
function begin(world, actor, start) {
  const gate = deferred();
  const slow = { actor, gate };
  world.slow.push(slow);
  slow.done = start(gate.promise, slow);
  return ticks();
}

async function finish(world, isChosen) {
  for (const slow of world.slow.filter(isChosen)) {
    world.slow.splice(world.slow.indexOf(slow), 1);
    slow.gate.resolve();
    await slow.done;
  }
}

/** Opens an actor's settings, with an import that goes as `how` says. */
async function openActor(world, cache, process, how) {
  const actor = { cache, process };
  const open = async (importFrom) => {
    const settings = await openSettings(cache, { defaults, importFrom });
    await settings.imported?.catch(() => {});
    return settings;
  };
  if (how === 'slow') {
    await begin(world, actor, (gate) => open(() => gate.then(() => OLD_STORE)));
    await cache.flush();
  }
  process.isDiskFull = how === 'unsaved';
  const importers = {
    works: () => OLD_STORE,
    unsaved: () => OLD_STORE,
    throws: () => Promise.reject(new Error('locked')),
    absent: undefined,
    slow: undefined,
  };
  actor.settings = await open(importers[how]);
  process.isDiskFull = false;
  // With `writeDelay`, what a failed save has left is held without the lock, as a put is.
  if (how === 'unsaved' && world.mode.writeDelay) process.hasHeldPut = true;
  actor.user = settingStore(actor.settings, 'user');
  actor.user.subscribe((shown) => {
    actor.shown = shown;
  });
  return actor;
}

async function start(world, [first, second, third]) {
  const openProcess = async () => {
    const process = {};
    const fileSystem = fileSystemOf(world, process);
    process.cache = await openFileCache(FILE, fileSystem, { logger() {}, ...world.mode });
    return process;
  };
  const [one, two] = [await openProcess(), await openProcess()];
  const main = await openActor(world, one.cache, one, first);
  // An import that no disk has taken is known only to its own settings, so the others have their own.
  const beside = (how) => (first === 'unsaved' && how === 'absent' ? 'throws' : how);
  const other = await openActor(world, two.cache, two, beside(second));
  const page = openWindow(one.cache);
  const window = await openActor(world, await page.connect({ logger() {} }), one, beside(third));
  Object.assign(world, { actors: [main, window, other], page });
}

async function stop(world) {
  await finish(world, () => true);
  const [main, window, other] = world.actors;
  await window.cache.close();
  world.page.stop();
  await Promise.all([main.cache.close(), other.cache.close()]);
}

const mark = (world) => `secret-${world.session}`;

function expectNoOldMark(world, text, place) {
  const old = [...text.matchAll(/secret-(\d+)/g)].filter(([, number]) => number < world.session);
  expect(old.map(String), `${place}: ${text}`).toEqual([]);
}

async function checkAnswers(world, { cache, settings, shown }) {
  const keys = (await cache.keys()).filter((key) => key !== 'settings');
  const values = await Promise.all(keys.map((key) => cache.get(key)));
  expectNoOldMark(world, JSON.stringify([values, settings.value, shown]), 'an answer');
}

async function checkEverything(world) {
  for (const { cache } of world.actors) await cache.flush();
  for (const { cache } of world.actors) await cache.reload();
  await ticks();
  for (const actor of world.actors) await checkAnswers(world, actor);
  for (const [path, { bytes }] of world.files) expectNoOldMark(world, String(bytes), path);
}

/** A put takes no lock, so until it is saved no other process can know of it. */
async function put({ process }, write) {
  await write();
  process.hasHeldPut = true;
}

async function logOut(world, actor, remove) {
  const { process } = world.actors.find((each) => each.process !== actor.process);
  // What has left no trace in the file is beyond another process's logout.
  await finish(world, (slow) => slow.actor.process === process && slow.isTraceless);
  if (process.hasHeldPut) await process.cache.flush();
  process.hasHeldPut = false;
  await remove(actor);
  world.session++;
  await checkAnswers(world, actor);
}

const STEPS = {
  put: (world, actor, key) => put(actor, () => actor.cache.put(key, [mark(world)], SESSION)),
  update: (world, { cache }, key) =>
    cache.update(key, (list = []) => [...list, mark(world)], SESSION),
  setItem: (world, actor) =>
    put(actor, () => asStringStorage(actor.cache, SESSION).setItem('item', mark(world))),
  async hitUntagged(world, { cache }) {
    await cache.put('untagged', mark(world));
    await cache.getOrFetch('untagged', async () => '', SESSION);
  },
  beginFetch: (world, actor, key) =>
    begin(world, actor, (gate, slow) => {
      const response = [mark(world)];
      slow.isTraceless = true;
      return actor.cache.getOrFetch(`fetched ${key}`, () => gate.then(() => response), SESSION);
    }),
  beginUpdate: (world, actor, key) => beginUpdate(world, actor, key, SESSION),
  async beginUpdateWithoutTags(world, actor, key) {
    await STEPS.update(world, actor, key);
    await beginUpdate(world, actor, key, {});
  },
  finishOne: (world) => finish(world, (_slow, index) => index === 0),
  logIn: (world, { settings }) => settings.set('user.token', mark(world)),
  setZoom: (_world, { settings }) => settings.update(({ zoom }) => ({ zoom: zoom + 1 })),
  bindName: (_world, { user, shown }) => user.set(Object.assign(shown, { name: `${shown.name}a` })),
  spreadName: (_world, { user }) => user.update((shown) => ({ ...shown, name: 'Bo' })),
  clear: (world, actor) => logOut(world, actor, ({ cache }) => cache.clear()),
  clearBehindWrites: (world, actor, key) =>
    logOut(world, actor, ({ cache }) => {
      const writes = [STEPS.logIn, STEPS.update, STEPS.setItem, STEPS.bindName];
      return Promise.all([...writes.map((write) => write(world, actor, key)), cache.clear()]);
    }),
  resetAndInvalidate: (world, actor) =>
    logOut(world, actor, ({ cache, settings }) =>
      Promise.all([settings.reset('user.token'), cache.invalidateByTag('session')]),
    ),
  check: checkEverything,
  async restart(world, _actor, _key, imports) {
    await stop(world);
    await start(world, imports);
    await checkEverything(world);
  },
};

function beginUpdate(world, actor, key, options) {
  return begin(world, actor, (gate, slow) => {
    const append = async (list) => {
      const read = mark(world);
      slow.isTraceless = list === undefined;
      await gate;
      return [...(list ?? []), read];
    };
    return actor.cache.update(key, append, options);
  });
}

const due = ['throws', 'slow', 'unsaved', 'works'];
const imports = fc.tuple(
  fc.constantFrom(...due),
  fc.constantFrom('absent', 'throws', 'slow'),
  fc.constantFrom('absent', 'throws', 'slow'),
);
const step = fc.tuple(
  fc.constantFrom(...Object.keys(STEPS)),
  fc.nat(2),
  fc.constantFrom('a', 'b'),
  imports,
);
const story = fc.tuple(imports, fc.array(step, { maxLength: 30, size: 'max' }));

test.each(Object.entries(MODES))(
  'no logout is undone, with %s',
  { timeout },
  async (_name, mode) => {
    const play = async ([firstImports, steps]) => {
      const files = new Map();
      const world = { mode, files, disk: sharedDisk(files), session: 0, slow: [] };
      await start(world, firstImports);
      try {
        for (const [name, actor, ...rest] of steps) {
          await STEPS[name](world, world.actors[actor], ...rest);
        }
        await finish(world, () => true);
        await checkEverything(world);
        await STEPS.restart(world, undefined, undefined, ['works', 'absent', 'absent']);

        // What the app writes after a logout is stored.
        const [main, window, other] = world.actors;
        await STEPS.clear(world, window);
        await STEPS.logIn(world, other);
        await checkEverything(world);
        expect(main.settings.get('user.token')).toBe(mark(world));
      } finally {
        await stop(world);
      }
    };
    await fc.assert(fc.asyncProperty(story, play), runs(40, 300));
  },
);
