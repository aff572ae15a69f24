// The openers of single files, beside the store.
import { openCache, openCacheSync } from 'typed-cache-json/expo';

export const drafts = openCacheSync({ fileName: 'drafts', writeDelay: '1s' });

const opening = openCache({ fileName: 'news', location: 'temporary', journal: true });

export async function loadNews() {
  const cache = await opening;
  return cache.getOrFetch('news', async () => ['Hello'], { ttl: '1h' });
}
