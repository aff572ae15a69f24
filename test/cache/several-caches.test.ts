// Random steps by three caches in two processes, against a Map. Fetches stay in flight across steps.

import { setImmediate as tick } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { withEncryption } from '../../src/index.js';
import { runs, timeout } from '../durability/scale.js';
import { testClock, testLogger } from '../support/index.js';
import { manualFetcher } from './support/fetchers.js';
import { openOn, sharedDisk } from './support/shared-disk.js';

const YEAR = 365 * 86_400_000;
/** Each key has one stale window, so an entry past it is of no use to any call. */
const WINDOWS = { plain: {}, offline: { staleIfError: 100 }, quick: { staleWhileRevalidate: 100 } };
const KEYS = Object.keys(WINDOWS);
const windowOf = (key) => Object.values(WINDOWS[key])[0] ?? 0;

class World {
  /** What the file should hold. */
  entries = new Map();
  /** Fetches in flight. `stores` is `true`, `false`, or `undefined` where either is right. */
  fetches = [];
  clock = testClock();
  logger = testLogger();
  disk = sharedDisk();
  secret = 1;
  values = 0;

  constructor({ isEncrypted, ...options }) {
    const cipher = {
      encrypt: async (text) => `${this.secret}:${text}`,
      decrypt: async (text) => {
        if (!text.startsWith(`${this.secret}:`)) throw new Error('wrong key');
        return text.slice(text.indexOf(':') + 1);
      },
    };
    const decorators = isEncrypted ? [withEncryption(cipher)] : [];
    const [first, second] = [this.disk.process(), this.disk.process()];
    const { clock, logger } = this;
    this.isEncrypted = isEncrypted;
    this.actors = [first, first, second].map((process) => ({
      process,
      ...openOn(process, { ...options, clock, logger, decorators }),
    }));
  }

  isAhead = (entry) => entry.createdAt > this.clock();
  isLive = (entry) =>
    entry && (entry.expiresAt === null || (!this.isAhead(entry) && this.clock() < entry.expiresAt));
  isUseful = (entry) => entry && (this.isLive(entry) || this.clock() < (entry.staleUntil ?? 0));
  isReadable = (entry) => entry.secret === this.secret;

  set(key, payload, { ttl, tags }, createdAt = this.clock()) {
    const expiresAt = ttl === undefined ? null : createdAt + ttl;
    const staleUntil = windowOf(key) ? (expiresAt ?? createdAt) + windowOf(key) : undefined;
    this.entries.set(key, { payload, createdAt, expiresAt, staleUntil, tags, secret: this.secret });
  }

  /** A process cannot tell every change by another from a logout, so it may discard its fetches. */
  noteWrite(actor, key) {
    for (const fetch of this.fetches) {
      if (fetch.actor.process !== actor.process) fetch.stores &&= undefined;
      if (fetch.key !== key) continue;
      if (fetch.actor === actor) fetch.isDiscarded = true;
      else fetch.isReplaced = true;
    }
  }

  /** A fetch that will replace the entry keeps the tags that this has gained meanwhile. */
  gainTags(entry, tags) {
    const gained = tags.filter((tag) => !entry.tags.includes(tag));
    entry.tags = [...entry.tags, ...gained];
    for (const fetch of this.fetches.filter((each) => each.entry === entry)) {
      fetch.options = { ...fetch.options, tags: [...new Set([...fetch.options.tags, ...gained])] };
    }
  }

  erase(actor, selects) {
    this.noteWrite(actor);
    for (const fetch of this.fetches) {
      const entry = this.entries.get(fetch.key);
      const isRemoved = entry && selects(fetch.key, entry.tags);
      if (fetch.actor.process === actor.process && selects(fetch.key, fetch.tags)) {
        fetch.isDiscarded = true;
      } else if (isRemoved && entry === fetch.entry && !entry.mayBeDropped) fetch.stores = false;
    }
    for (const [key, { tags }] of this.entries) if (selects(key, tags)) this.entries.delete(key);
  }

  /** `writeDelay` shows another process nothing until it has committed. */
  async switchTo({ process }) {
    for (const other of this.actors) if (other.process !== process) await other.cache.flush();
  }

  async check(backend) {
    const summary = (entry, payload) =>
      this.isUseful(entry) && [payload, entry.expiresAt, entry.staleUntil, entry.tags];
    const stored = (await backend.read(KEYS)).map((entry) => summary(entry, this.payloadOf(entry)));
    const expected = KEYS.map((key) => this.entries.get(key)).map((e) => summary(e, e?.payload));
    expect(stored.map((item) => item || null)).toEqual(expected.map((item) => item || null));
  }

  payloadOf(entry) {
    if (!entry || !this.isEncrypted) return entry?.payload;
    return JSON.parse(entry.payload.slice(entry.payload.indexOf(':') + 1))[2];
  }
}

const outcome = (call) =>
  call.then(
    (value) => ({ value }),
    (error) => ({ error: error.code ?? error.message }),
  );
const hasTag = (tag) => (_key, tags) => tags.includes(tag);

/** Waits for a write that has no caller, such as that of a refresh in the background. */
async function settle({ cache }) {
  for (let round = 0; round < 3; round++) await tick().then(() => cache.removeMany([]));
}

const STEPS = {
  async put(world, { actor, key, options, isClockFast }) {
    const skew = isClockFast && options.ttl !== undefined ? YEAR : 0;
    const { cache } = actor;
    world.clock.advance(skew);
    const written = cache.put(key, ++world.values, { ...options, ...WINDOWS[key] });
    world.set(key, world.values, options);
    world.clock.advance(-skew);
    await written;
    world.noteWrite(actor, key);
  },

  async update(world, { actor, key }) {
    const stored = world.entries.get(key);
    const current = world.isUseful(stored) ? stored : undefined;
    const value = ++world.values;
    // Whether an entry can be decrypted is judged on what the process has loaded.
    if (world.secret > 1) await actor.cache.reload();
    const result = await outcome(actor.cache.update(key, (old) => [old ?? null, value]));
    if (current && !world.isReadable(current)) {
      for (const fetch of world.fetches)
        fetch.isDiscarded ||= fetch.actor === actor && fetch.key === key;
      return expect(result).toEqual({ error: 'DECRYPT_FAILED' });
    }
    expect(result).toEqual({ value: [current?.payload ?? null, value] });
    const expiresAt = current && (world.isAhead(current) ? world.clock() : current.expiresAt);
    const ttl = expiresAt ? expiresAt - world.clock() : undefined;
    world.set(key, result.value, { ttl, tags: current?.tags ?? [] });
    if (!current?.staleUntil) world.entries.get(key).staleUntil = undefined;
    world.noteWrite(actor, key);
  },

  async remove(world, { actor, key }) {
    await actor.cache.remove(key);
    world.erase(actor, (other) => other === key);
  },

  async logOut(world, { actor, tag }) {
    await actor.cache.invalidateByTag(tag);
    world.erase(actor, hasTag(tag));
  },

  /** With `writeDelay` the logout is still held when the other process logs in. */
  async logOutThenInElsewhere(world, step) {
    await step.actor.cache.flush();
    await step.actor.cache.reload();
    await STEPS.logOut(world, step);
    const actor = world.actors.find(({ process }) => process !== step.actor.process);
    await STEPS.put(world, { actor, key: step.key, options: { tags: [step.tag] } });
    await actor.cache.flush();
    await step.actor.cache.flush();
    await step.actor.cache.reload();
    await world.check(step.actor.backend);
  },

  async get(world, { actor, key }) {
    await actor.cache.reload();
    const entry = world.entries.get(key);
    const isLive = world.isLive(entry);
    expect(await outcome(actor.cache.get(key))).toEqual(
      isLive && !world.isReadable(entry)
        ? { error: 'DECRYPT_FAILED' }
        : { value: isLive ? entry.payload : undefined },
    );
    if (entry && !world.isUseful(entry)) entry.mayBeDropped = true;
    await world.check(actor.backend);
  },

  async startFetch(world, { actor, key, options, refresh }) {
    if (world.fetches.some((fetch) => fetch.actor === actor && fetch.key === key)) return;
    await actor.cache.reload();
    const entry = world.entries.get(key);
    const old = world.isUseful(entry) && world.isReadable(entry) ? entry : undefined;
    const manual = manualFetcher();
    const all = { ...options, ...WINDOWS[key], refresh };
    const result = outcome(actor.cache.getOrFetch(key, manual.fetcher, all));
    if (old) world.gainTags(old, options.tags);
    if (!refresh && world.isLive(old)) {
      expect([await result, manual.fetcher.mock.calls]).toEqual([{ value: old.payload }, []]);
      return;
    }
    await Promise.race([manual.started, result]);
    expect(manual.fetcher).toHaveBeenCalledTimes(1);
    await settle(actor);
    const isHit = !refresh && old && key === 'quick';
    const tags = [...options.tags, ...(entry?.tags ?? [])];
    // Another process may drop it at any write, and that looks like a removal.
    const stores = entry?.mayBeDropped ? undefined : true;
    world.fetches.push({ ...manual, actor, key, options, tags, entry, old, isHit, result, stores });
  },

  async finishFetch(world, { isOffline }) {
    const fetch = world.fetches.shift();
    if (!fetch) return;
    const { actor, key, old, isDiscarded, isReplaced } = fetch;
    await world.switchTo(actor);
    const value = ++world.values;
    if (isOffline) fetch.reject(new Error('offline'));
    else fetch.resolve(value);
    const result = await fetch.result;
    await settle(actor);
    if (fetch.isHit) expect(result).toEqual({ value: old.payload });
    else if (!isOffline) expect(result).toEqual({ value });
    else if (key !== 'offline' || !world.isUseful(old) || isDiscarded) {
      expect(result).toEqual({ error: 'offline' });
    } else if (fetch.stores && !isReplaced) expect(result).toEqual({ value: old.payload });
    if (isOffline) return;

    const isStored = world.payloadOf((await actor.backend.read([key]))[0]) === value;
    if (isDiscarded || (isReplaced && world.isUseful(world.entries.get(key)))) {
      expect(isStored, 'a discarded fetch is stored').toBe(false);
    } else if (!isReplaced && fetch.stores !== undefined) expect(isStored).toBe(fetch.stores);
    if (!isStored) return;
    world.set(key, value, fetch.options);
    world.noteWrite(actor, key);
  },

  /** A fetch lands around a logout that nobody awaits, and a new user asks at once. */
  async raceLogout(world, { gap, isFetchFirst, isOffline }) {
    const index = world.fetches.findIndex(({ options }) => options.tags.length > 0);
    if (index < 0) return;
    const [fetch] = world.fetches.splice(index, 1);
    const { actor, key, options } = fetch;
    const [tag] = options.tags;
    await world.switchTo(actor);
    await actor.cache.reload();
    const other = world.actors.find((a) => a !== actor && a.process === actor.process) ?? actor;
    const land = () => (isOffline ? fetch.reject(new Error('offline')) : fetch.resolve('old user'));
    const pause = async () => {
      for (let turn = 0; turn < gap; turn++) await tick();
    };
    if (isFetchFirst) await pause(land());
    const logout = other.cache.invalidateByTag(tag);
    const later = outcome(actor.cache.getOrFetch(key, () => 'new user', { tags: [tag] }));
    if (!isFetchFirst) await pause().then(land);
    const [result] = await Promise.all([later, logout, fetch.result]);
    await settle(actor);
    expect(result).not.toEqual({ value: 'old user' });
    expect(world.payloadOf((await actor.backend.read([key]))[0])).not.toBe('old user');
    world.erase(other, hasTag(tag));
    await STEPS.remove(world, { actor, key });
  },

  wait: (world, { duration }) => world.clock.advance(duration),

  resetKey(world) {
    if (world.isEncrypted) world.secret++;
  },
};

const tag = fc.constantFrom('session', 'session', 'feed');
const often = ['put', 'startFetch', 'startFetch', 'startFetch', 'finishFetch', 'wait'];
const anyStep = fc.record({
  name: fc.constantFrom(...Object.keys(STEPS), ...often),
  actor: fc.nat(2),
  key: fc.constantFrom(...KEYS),
  tag,
  options: fc.record(
    { ttl: fc.constantFrom(undefined, 0, 10, 50), tags: fc.uniqueArray(tag) },
    { noNullPrototype: true },
  ),
  duration: fc.constantFrom(10, 50, 120),
  gap: fc.nat(4),
  refresh: fc.boolean(),
  isOffline: fc.constantFrom(false, false, true),
  isClockFast: fc.constantFrom(false, false, true),
  isFetchFirst: fc.boolean(),
});

test.each([
  {},
  { isEncrypted: true },
  { writeDelay: '1h' },
  { journal: true },
  { journal: true, writeDelay: '1h', isEncrypted: true },
])(
  'three caches in two processes act as one Map: %j',
  async (options) => {
    const steps = fc.array(anyStep, { minLength: 1, maxLength: 40, size: 'max' });
    const property = fc.asyncProperty(steps, async (steps) => {
      const world = new World(options);
      try {
        // As `openCache` does. Until then a backend does not know which file it shares.
        for (const { cache } of world.actors) await cache.reload();
        for (const step of steps) {
          const actor = world.actors[step.actor];
          await world.switchTo(actor);
          await STEPS[step.name](world, { ...step, actor });
        }
        while (world.fetches.length > 0) await STEPS.finishFetch(world, {});
        if (options.writeDelay) await world.switchTo({});
        const { backend } = openOn(world.disk.copy().process(), { logger: world.logger });
        await world.check(backend).finally(() => backend.close());
        expect(world.logger.messages.filter((line) => !line.includes('offline'))).toEqual([]);
      } finally {
        for (const { cache } of world.actors) await cache.close();
      }
    });
    await fc.assert(property, runs(40, 1000));
  },
  timeout,
);
