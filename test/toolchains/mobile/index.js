import { openCache, openSettings } from 'typed-cache-json/expo';

export async function countLaunch(open = openCache) {
  const settings = await openSettings(await open(), { defaults: { launches: 0 } });
  await settings.update(({ launches }) => ({ launches: launches + 1 }));
  return settings.get('launches');
}
