// A utility process, which has no `app` and so uses the root entry.
import { aesGcmCipher, openCache, withEncryption } from 'typed-cache-json';

const decorators = [withEncryption(aesGcmCipher(new Uint8Array(32)))];
openCache({ path: process.argv[2], decorators }).then(async (cache) => {
  console.log(await cache.update('runs', (runs = 0) => runs + 1));
});
