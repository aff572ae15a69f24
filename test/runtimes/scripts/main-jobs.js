// Caching, fetching and settings, across a restart. Every runtime must give the same answer.

/** Takes an entry point's exports, and the options that say where the file is. */
export async function mainJobs(api, place) {
  let now = 1_800_000_000_000;
  const open = () => api.openCache({ ...place, clock: () => now });
  const defaults = { theme: 'light', window: { width: 800, height: 600 } };
  const dates = api.defineCodec({
    typeId: 'date:v1',
    encode: (date) => date.toISOString(),
    decode: (text) => new Date(text),
  });
  let fetches = 0;
  const fetchNews = (cache) => cache.getOrFetch('news', async () => ++fetches, { ttl: '1d' });

  const first = await open();
  await first.put('me', { name: 'Ana' }, { tags: ['session'] });
  await first.put('brief', 1, { ttl: '1m' });
  await first.put('__proto__', 'é😀');
  await first.namespace('dates').put('day', new Date(86_400_000), { codec: dates });
  await Promise.all([1, 2, 3].map(() => first.update('count', (count = 0) => count + 1)));
  await Promise.all([fetchNews(first), fetchNews(first)]);
  await (await api.openSettings(first, { defaults })).set({ theme: 'dark' });
  const refusal = await first.put('map', new Map()).catch((error) => error);
  await first.close();

  now += 60_000;
  const second = await open();
  const answer = {
    me: await second.get('me'),
    text: await second.get('__proto__'),
    day: (await second.namespace('dates').get('day', { codec: dates })).getTime(),
    count: await second.get('count'),
    news: await fetchNews(second),
    settings: (await api.openSettings(second, { defaults })).value,
    hasExpired: await second.has('brief'),
    invalidated: await second.invalidateByTag('session'),
    refusal: refusal instanceof api.CacheError && refusal.code,
    key: api.cacheKey('é😀', { b: new Set([1]), a: new Date(0) }, BigInt(2)),
  };
  await second.close();
  return answer;
}
