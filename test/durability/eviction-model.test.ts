import fc from 'fast-check';
import { expect, test } from 'vitest';
import { openSettings } from '../../src/index.js';
import { testClock } from '../support/index.js';
import { cacheOn, FILE, memoryFiles } from './memory-files.js';
import { runs, timeout } from './scale.js';

const ROOM = 4;
const key = fc.constantFrom(...'abcdefgh');
const put = fc.record({ key, ttl: fc.constantFrom(Infinity, Infinity, 30), size: fc.nat(200) });
const steps = fc.array(
  fc.record({
    puts: fc.array(put, { maxLength: 4 }),
    get: key,
    fails: fc.constantFrom(false, false, true),
    next: fc.constantFrom('get', 'get', 'jump', 'reload', 'flush'),
  }),
  { maxLength: 20, size: 'max' },
);

test.each([undefined, '1h'])(
  'maxEntries evicts the expired, then the least recently used (writeDelay: %s)',
  async (writeDelay) => {
    const property = fc.asyncProperty(steps, async (steps) => {
      const clock = testClock();
      const fileSystem = memoryFiles();
      const cache = cacheOn(fileSystem, { clock, writeDelay, maxEntries: ROOM + 1 });
      await (await openSettings(cache, { defaults: { zoom: 1 } })).set({ zoom: 2 });
      /** Each key's expiry, the least recently used first. */
      const model = new Map();
      const use = (key, expiry) => {
        model.delete(key);
        model.set(key, expiry);
      };

      for (const { puts, get, fails, next } of steps) {
        fileSystem.failIn = fails ? 1 : 0;
        const results = await Promise.all(
          puts.map(({ key, ttl }) => cache.safe.put(key, 0, { ttl })),
        );
        for (const { key, ttl } of puts.filter((_, index) => results[index].ok)) {
          use(key, clock() + ttl);
          if (model.size <= ROOM) continue;
          for (const [key, expiry] of model) if (expiry <= clock()) model.delete(key);
          if (model.size > ROOM) model.delete(model.keys().next().value);
        }
        if (next === 'jump') clock.advance(20);
        else if (next !== 'get') await cache.safe[next]();
        else if ((await cache.get(get, { allowExpired: true })) === 0) use(get, model.get(get));
        fileSystem.failIn = 0;

        const live = [...model.keys()].filter((key) => model.get(key) > clock());
        expect((await cache.keys()).sort()).toEqual([...live, 'settings'].sort());
      }
      await cache.close();
      const stored = Object.keys(JSON.parse(fileSystem.files.get(FILE)).entries);
      expect(stored.sort()).toEqual([...model.keys(), 'settings'].sort());
    });
    await fc.assert(property, runs(150, 3000));
  },
  timeout,
);

test(
  'maxBytes bounds the file, and spares the latest write',
  async () => {
    const property = fc.asyncProperty(steps, async (steps) => {
      const fileSystem = memoryFiles();
      const cache = cacheOn(fileSystem, { maxBytes: 900 });
      for (const { puts } of steps.filter(({ puts }) => puts.length > 0)) {
        await Promise.all(
          puts.map(({ key, size }) => cache.put(key, 'é'.repeat(size), { tags: [`${size}`] })),
        );
        expect(fileSystem.files.get(FILE).length).toBeLessThanOrEqual(900);
        expect(await cache.get(puts.at(-1).key)).toHaveLength(puts.at(-1).size);
      }
    });
    await fc.assert(property, runs(50, 3000));
  },
  timeout,
);
