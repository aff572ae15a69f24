// Changes settings, awaits nothing, and exits.
import { openCache, openSettings, openSettingsSync } from '../../src/index.js';

const [path, how] = process.argv.slice(2);
const defaults = { count: 0, theme: 'light', zoom: 1 };
const file = { path, writeDelay: '1h' };
const settings =
  how === 'sync'
    ? openSettingsSync({ ...file, defaults })
    : await openSettings(await openCache(file), { defaults });
settings.set({ theme: 'dark', zoom: 2 });
settings.update(({ count }) => ({ count: count + 1 }));
settings.reset('zoom');
process.exit();
