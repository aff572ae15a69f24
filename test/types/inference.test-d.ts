import * as v from 'valibot';
import { expectTypeOf, test } from 'vitest';
import { z } from 'zod';
import {
  type CacheRef,
  createTypedCache,
  defineCodec,
  type FetchOptions,
  fold,
  type JsonValue,
  MemoryCacheBackend,
  openCache,
  openSettings,
  schemaCodec,
  type TypedCache,
  type WriteOptions,
} from '../../src/index.js';

interface User {
  name: string;
  role: 'admin' | 'guest';
}
declare const user: User;
const userCodec = schemaCodec(
  'user:v1',
  z.object({ name: z.string(), role: z.enum(['admin', 'guest']) }),
);
const dateCodec = defineCodec({
  typeId: 'date',
  encode: (date: Date) => date.toISOString(),
  decode: (text: string) => new Date(text),
  migrations: { epoch: (ms: number) => new Date(ms).toISOString() },
});
const cache = createTypedCache({ backend: new MemoryCacheBackend() });

test('a codec decides the value type', async () => {
  expectTypeOf(await cache.get('k', { codec: userCodec })).toEqualTypeOf<User | undefined>();
  expectTypeOf(await cache.get('k', { codec: dateCodec })).toEqualTypeOf<Date | undefined>();
  expectTypeOf(await cache.getAll({ codec: dateCodec })).toEqualTypeOf<Map<string, Date>>();
  expectTypeOf(await cache.get('k', { codec: schemaCodec('n', v.number()) })).toEqualTypeOf<
    number | undefined
  >();
  await cache.put('k', { name: 'Ana', role: 'admin' }, { codec: userCodec, ttl: '1h' });
  await cache.update('k', (old) => ({ name: old?.name ?? '', role: 'guest' }), {
    codec: userCodec,
  });
  // @ts-expect-error a wrong field
  await cache.put('k', { name: 1, role: 'admin' }, { codec: userCodec });
  // @ts-expect-error a missing field
  await cache.put('k', { name: 'Ana' }, { codec: userCodec });
  // @ts-expect-error a wrong value in a batch
  await cache.putMany([['k', 'today']], { codec: dateCodec });
  // @ts-expect-error not a duration
  await cache.put('k', 1, { ttl: '1 hour' });
});

test('with no codec, values are JSON', async () => {
  const value = await cache.get('k');
  value satisfies JsonValue | undefined;
  // @ts-expect-error it could be any JSON
  value satisfies string | undefined;
  await cache.put('k', user);
  await cache.put('k', [user, null]);
  await cache.put('k', null);
  await cache.update('n', (n) => (typeof n === 'number' ? n + 1 : 1));
  await cache.safe.update('n', () => ({ list: [1] }));
  await cache.put('k', { optional: undefined });
  await cache.putMany([
    ['a', 1],
    ['b', 'two'],
  ]);
  await cache.putMany(new Map([['a', user]]));
  // @ts-expect-error JSON would change a Date
  await cache.put('k', { at: new Date() });
  // @ts-expect-error or a Map
  await cache.put('k', new Map());
  // @ts-expect-error undefined is a miss
  await cache.put('k', undefined);
  // @ts-expect-error the caller's annotation is no proof of what is stored
  const _count: number | undefined = await cache.get('k');
});

test('defaultCodec sets the value type', async () => {
  await using users = await openCache({ path: 'users.json', defaultCodec: userCodec });
  expectTypeOf(users.path).toEqualTypeOf<string>();
  expectTypeOf(await users.namespace('a').get('k')).toEqualTypeOf<User | undefined>();
  expectTypeOf(await users.getOrFetch('k', () => user)).toEqualTypeOf<User>();
  await users.put('k', { name: 'Ana', role: 'guest' });
  await users.put('k', new Date(), { codec: dateCodec });
  // @ts-expect-error not a user
  await users.put('k', 1);
  // @ts-expect-error not a user
  await users.getOrFetch('k', () => 1);
  (await openSettings(users, { defaults: { zoom: 1 } })).get('zoom');
});

test('refs infer from a codec or a default', async () => {
  expectTypeOf(await cache.ref('k', { codec: dateCodec }).get()).toEqualTypeOf<Date | undefined>();
  const me = cache.ref('k', { codec: userCodec, default: { name: '', role: 'guest' } });
  expectTypeOf(await me.get()).toEqualTypeOf<User>();
  expectTypeOf(await me.map(({ name }) => name.length).get()).toEqualTypeOf<number>();
  const count = cache.ref('k', { default: 0 });
  expectTypeOf(await count.update((n) => n + 1)).toEqualTypeOf<number>();
  // @ts-expect-error not a number
  await count.put('1');
  // @ts-expect-error not a Date
  cache.ref('k', { codec: dateCodec, default: 0 });
});

test('fetching infers from the fetcher or the codec', async () => {
  expectTypeOf(await cache.getOrFetch('k', async () => user)).toEqualTypeOf<User>();
  expectTypeOf(
    await cache.getOrFetchMany(['k'], async (keys) => new Map(keys.map((key) => [key, user]))),
  ).toEqualTypeOf<Map<string, User>>();
  expectTypeOf(
    await cache.getOrFetchMany(['k'], (keys) => keys.map((key) => [key, 1] as const)),
  ).toEqualTypeOf<Map<string, 1>>();
  expectTypeOf(cache.memoize('f', async (id: number) => String(id))).toEqualTypeOf<
    (id: number) => Promise<string>
  >();
  const result = await cache.safe.get('k', { codec: dateCodec });
  expectTypeOf(
    fold(
      result,
      ({ value }) => value,
      () => null,
    ),
  ).toEqualTypeOf<Date | null>();
  await cache.getOrFetch('k', async () => ({ name: '', role: 'guest' }), { codec: userCodec });
  await cache.memoize('f', (name: string) => ({ name, role: 'guest' }), { codec: userCodec })('');
  // @ts-expect-error the fetcher disagrees with the codec
  await cache.getOrFetch('k', () => 'today', { codec: dateCodec });
});

test('a ttl function is typed from the value', async () => {
  await cache.put('k', user, {
    ttl: (value) => (expectTypeOf(value).toEqualTypeOf<User>() ? 1 : 0),
  });
  await cache.put<User>('k', user, { ttl: ({ role }) => (role === 'admin' ? '5m' : '1h') });
  await cache.put('k', new Date(), { codec: dateCodec, ttl: (date) => date.getTime() });
  await cache.putMany([['k', user]], { ttl: ({ name }) => name.length });
  await cache.safe.put('k', user, { ttl: ({ name }) => name.length });
  await cache.update<User>('k', () => user, { ttl: ({ name }) => name.length });
  expectTypeOf(
    await cache.getOrFetch('k', async (_key, { signal }) => ({ seconds: Number(signal.aborted) }), {
      ttl: ({ seconds }) => seconds * 1000,
    }),
  ).toEqualTypeOf<{ seconds: number }>();
  await cache.getOrFetch('k', () => new Date(), {
    ttl: (date) => date.getTime(),
    codec: dateCodec,
  });
  await cache.safe.getOrFetch('k', async () => user, { ttl: ({ name }) => name.length });
  await cache.getOrFetchMany(['k'], () => ({ k: user }), { ttl: ({ name }) => name.length });
  cache.memoize('f', async (id: number) => ({ id }), { ttl: ({ id }) => id });
  cache.ref('k', { default: user, ttl: ({ name }) => name.length });
  cache.ref('k', { codec: dateCodec, ttl: (date) => date.getTime() });
  cache.ref('k', { codec: dateCodec, default: new Date(), ttl: (date) => date.getTime() });
  const me = cache.ref<User>('k', { ttl: ({ name }) => name.length });
  await me.put(user, { ttl: ({ name }) => name.length });
  // @ts-expect-error no such field
  await cache.put('k', user, { ttl: ({ age }) => age });
  // @ts-expect-error no such field
  await cache.getOrFetch('k', () => user, { ttl: ({ age }) => age });
  // @ts-expect-error not a duration
  await cache.put('k', user, { ttl: ({ name }) => name });
  // @ts-expect-error not the value's type
  await cache.put('k', user, { ttl: (date: Date) => date.getTime() });
});

test('options that are declared for any JSON still serve every value', async () => {
  const write: WriteOptions<JsonValue> = { ttl: '1h' };
  const fetching: Omit<FetchOptions<JsonValue>, 'codec'> = { ttl: '1h', maxAge: 1, timeout: '5s' };
  await cache.put('k', user, write);
  await cache.putMany([['k', user]], write);
  await cache.put('k', new Date(), { ...fetching, codec: dateCodec });
  expectTypeOf(await cache.getOrFetch('k', () => user, fetching)).toEqualTypeOf<User>();
  expectTypeOf(await cache.ref('k', { ...fetching, default: 0 }).get()).toEqualTypeOf<number>();
  expectTypeOf<CacheRef<User>>().toExtend<CacheRef<User | null>>();
});

test('settings infer from the schema or the defaults', async () => {
  const schema = z.object({
    theme: z.enum(['light', 'dark']),
    window: z.object({ width: z.number(), height: z.number() }),
  });
  const settings = await openSettings(cache, {
    schema,
    defaults: { theme: 'light', window: { width: 1, height: 1 } },
  });
  expectTypeOf(settings.get('theme')).toEqualTypeOf<'light' | 'dark'>();
  await settings.set({ window: { width: 2 } });
  await settings.update((now) => ({ ...now, theme: now.theme === 'dark' ? 'light' : 'dark' }));
  // @ts-expect-error no such setting
  settings.get('them');
  // @ts-expect-error no such setting
  await settings.set({ them: 'dark' });
  // @ts-expect-error no such setting
  await settings.reset('them');
  // @ts-expect-error no such theme
  await settings.set({ theme: 'blue' });
  // @ts-expect-error the value is frozen
  settings.value.window.width = 2;
  // @ts-expect-error a default is missing
  await openSettings(cache, { schema, defaults: { theme: 'light' } });

  const plain = await openSettings(cache, { defaults: { zoom: 1, muted: false } });
  expectTypeOf(plain.get('muted')).toEqualTypeOf<boolean>();
  // @ts-expect-error not a number
  await plain.set({ zoom: '2' });
});

test('generic code can pass values and options on', () => {
  async function wrapper<V, T>(own: TypedCache<V>, value: V, other: T, options: FetchOptions<T>) {
    await own.put('k', value);
    await own.putMany([['k', other]], options);
    await own.update('k', (old) => old ?? value);
    return [
      await own.getOrFetch('k', () => value),
      await own.getOrFetch('k', () => other, options),
    ] as const;
  }
  expectTypeOf(wrapper<User, Date>).returns.resolves.toEqualTypeOf<readonly [User, Date]>();
});

test('settings are set in the input type of a schema that transforms', async () => {
  const schema = z.object({ port: z.string().transform(Number), zoom: z.number().default(1) });
  const settings = await openSettings(cache, { schema, defaults: { port: '80' } });
  expectTypeOf(settings.get('port')).toEqualTypeOf<number>();
  await settings.set({ port: '81', zoom: 2 });
  // @ts-expect-error the output type
  await settings.set({ port: 81 });
});
