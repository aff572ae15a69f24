import { connectCache, openSettings } from 'typed-cache-json/electron/renderer';

connectCache().then(async (cache) => {
  const settings = await openSettings(cache, { defaults: { visits: 0 } });
  await settings.update(({ visits }) => ({ visits: visits + 1 }));
});
