// The whole of an app that reads one setting. It is copied to a folder that has both packages
// installed, and imports nothing else, so that neither finds a module of Node's already loaded.
const [name, folder, task] = process.argv.slice(2);
const defaults = { theme: 'light', fontSize: 14, window: { width: 800, height: 600 } };
const openers = {
  ours: ({ openSettingsSync }) => openSettingsSync({ path: `${folder}/ours.json`, defaults }),
  store: ({ openStoreSync }) =>
    openStoreSync({ directory: folder, settings: { defaults } }).settings,
  conf: ({ default: Conf }) => new Conf({ cwd: folder, configName: 'conf', defaults }),
};

const start = performance.now();
const module = await import(name === 'conf' ? 'conf' : 'typed-cache-json');
const imported = performance.now();
const settings = openers[name](module);
const theme = settings.get('theme');
const end = performance.now();

if (task === 'seed') await settings.set({ ...defaults, theme: 'dark' });
else if (theme !== 'dark') throw new Error(`the stored theme was read as ${theme}`);
console.log(JSON.stringify({ import: imported - start, firstSetting: end - start, withNode: end }));
