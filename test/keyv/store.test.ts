import keyvTestSuite, { keyvIteratorTests } from '@keyv/test-suite';
import Keyv5 from 'keyv';
import Keyv6 from 'keyv6';
import * as vitest from 'vitest';
import type { TypedCache } from '../../src/index.js';
import { asKeyvStore } from '../../src/integrations/keyv/index.js';
import { fileCache, testClock } from '../support/index.js';

const { beforeEach, describe, expect, test } = vitest;

describe('the published suite, on Keyv 5', () => {
  let cache: TypedCache;
  beforeEach(async () => {
    cache = await fileCache();
  });
  keyvTestSuite(vitest, Keyv5, () => asKeyvStore(cache));
  keyvIteratorTests(vitest, Keyv5, () => asKeyvStore(cache));
});

// The suite is written for Keyv 5, and some of it tests what Keyv 6 itself has changed.
describe('Keyv 6', () => {
  test('sets, gets, iterates and deletes', async () => {
    const keyv = new Keyv6(asKeyvStore(await fileCache()));
    const value = { big: 1n, bytes: Buffer.from('hi'), text: ':bigint:1' };
    expect(await keyv.set('a', value)).toBe(true);
    expect(await keyv.setMany([{ key: 'b', value: null }])).toEqual([true]);
    expect(await keyv.getMany(['a', 'b', 'c'])).toEqual([value, null, undefined]);
    expect([await keyv.delete('a'), await keyv.delete('a')]).toEqual([true, false]);
    const pairs = [];
    for await (const pair of keyv.iterator()) pairs.push(pair);
    expect(pairs).toEqual([['b', null]]);
    expect(await keyv.deleteMany(['b'])).toEqual([true]);
    expect(await keyv.has('b')).toBe(false);
  });

  test('hands over a TTL, not a time', async () => {
    const clock = testClock();
    const cache = await fileCache({ clock });
    const keyv = new Keyv6(asKeyvStore(cache));
    await keyv.set('a', 1, 3_600_000);
    await keyv.setMany([{ key: 'b', value: 1, ttl: 3_600_000 }]);
    expect(await cache.purgeExpired()).toBe(0);
    clock.advance(3_600_000);
    expect(await cache.purgeExpired()).toBe(2);
  });

  test('reads what Keyv 5 wrote without its prefix', async () => {
    const cache = await fileCache();
    await new Keyv5(asKeyvStore(cache), { useKeyPrefix: false }).set('a', 1);
    expect(await new Keyv6(asKeyvStore(cache)).get('a')).toBe(1);
  });

  test('clears one namespace', async () => {
    const cache = await fileCache();
    const all = ['one', 'two', undefined].map(
      (namespace) => new Keyv6(asKeyvStore(cache), { namespace }),
    );
    await Promise.all(all.map((keyv, index) => keyv.set('a', index)));
    await Promise.all([all[0].clear(), all[2].clear()]);
    expect(await Promise.all(all.map((keyv) => keyv.get('a')))).toEqual([undefined, 1, undefined]);
  });
});
