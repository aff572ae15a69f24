import { openCache, openSettings, withEncryption } from 'typed-cache-json/expo';
import { secureStoreCipher } from 'typed-cache-json/expo/secure-store';

export const decorators = [withEncryption(secureStoreCipher())];

export async function countLaunch(open = openCache) {
  const settings = await openSettings(await open(), { defaults: { launches: 0 } });
  await settings.update(({ launches }) => ({ launches: launches + 1 }));
  return settings.get('launches');
}
