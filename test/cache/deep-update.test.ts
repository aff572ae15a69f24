// An updater's result that is nested far past the limit is refused, and overflows no stack.

import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { richCodec } from '../../src/codecs/rich.js';
import { jsonCodec, openSettings, schemaCodec } from '../../src/index.js';
import { memoryCache } from '../support/index.js';

const tooDeep = { code: 'LIMIT_EXCEEDED' };
const CODECS = { json: jsonCodec, rich: richCodec, schema: schemaCodec('tree', z.json()) };

describe.each([
  ['objects', (inner) => ({ inner })],
  ['arrays', (inner) => [inner]],
])('100,000 levels of %s', (_kind, wrap) => {
  const deep = Array.from({ length: 100_000 }).reduce(wrap, 1);

  test.each(Object.keys(CODECS))('are refused by an update with the %s codec', async (name) => {
    const cache = memoryCache({ defaultCodec: CODECS[name] });
    await expect(cache.update('tree', () => deep)).rejects.toMatchObject(tooDeep);
    await expect(cache.update('tree', async () => deep)).rejects.toMatchObject(tooDeep);
    expect(await cache.keys()).toEqual([]);
  });

  test('are refused by an update of settings', async () => {
    const settings = await openSettings(memoryCache(), { defaults: { tree: {} } });
    await expect(settings.update(() => ({ tree: deep }))).rejects.toMatchObject(tooDeep);
    expect(settings.value).toEqual({ tree: {} });
  });
});
