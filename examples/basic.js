// Typed settings, a logout by tag and a purge at start-up, on real files. Run it twice.
import fs from 'node:fs';
import { openStoreSync } from 'typed-cache-json';

// An app would pass `appName` and get the platform's own folder.
const store = openStoreSync({
  directory: '.data',
  settings: { defaults: { theme: 'light', launches: 0 } },
});

// Settings have the types of their defaults.
console.log('Settings at start:', store.settings.value);
await store.settings.set('theme', 'dark');
await store.settings.update(({ launches }) => ({ launches: launches + 1 }));

// A logout drops everything that has the tag. The settings stay.
const fetchMe = async () => ({ name: 'Ana' });
const me = await store.cache.getOrFetch('me', fetchMe, { ttl: '1h', tags: ['session'] });
await store.cache.put('inbox', ['Hello'], { tags: ['session'] });
console.log(`Logging ${me.name} out removed ${await store.invalidateByTag('session')} entries.`);

// Expired entries are purged after each start, so the next run removes this one.
await store.flush(); // Waits for this run's purge.
const tip = `tip-${store.settings.get('launches')}`;
await store.cache.put(tip, 'Press ? for help', { ttl: '1ms' });
await store.close();

for (const { path } of [store.settings, store.cache]) {
  console.log(`\n${path}\n${fs.readFileSync(path, 'utf8').trim()}`);
}
console.log(`\nRun this again: the settings persist, and ${tip} is purged.`);
