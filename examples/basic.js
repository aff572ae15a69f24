// Typed settings, a logout by tag and a purge at start-up, on a real file. Run it twice.
import fs from 'node:fs';
import { openCache, openSettings, schemaCodec } from 'typed-cache-json';
import { z } from 'zod';

// An app would pass `appName` and get the platform's own folder.
const cache = await openCache({ path: '.data/cache.json' });
console.log(`Purged ${await cache.purgeExpired()} expired entries.`);

const settings = await openSettings(cache, {
  schema: z.object({ theme: z.enum(['light', 'dark']), launches: z.number() }),
  defaults: { theme: 'light', launches: 0 },
});
console.log('Settings at start:', settings.value);
await settings.set('theme', 'dark');
await settings.update(({ launches }) => ({ launches: launches + 1 }));

const userCodec = schemaCodec('user:v1', z.object({ name: z.string() }));
await cache.put('me', { name: 'Ana' }, { codec: userCodec, ttl: '1h', tags: ['session'] });
await cache.put('inbox', ['Hello'], { tags: ['session'] });
console.log('Logged in as:', await cache.get('me', { codec: userCodec }));
console.log(`Logging out removed ${await cache.invalidateByTag('session')} entries.`);

// The next run finds this expired.
await cache.put('tip', 'Press ? for help', { ttl: '1ms', tags: ['ui'] });
await cache.close();

console.log(`\n${cache.path}\n${fs.readFileSync(cache.path, 'utf8')}`);
console.log('Run this again: the settings persist, and the tip is purged.');
