// Opens one window with the app's own preload script and one with the package's. Each adds a visit.
import path from 'node:path';
import { app, BrowserWindow } from 'electron';
import { openCache, openSettings, preloadPath, serveCache } from 'typed-cache-json/electron';

app.whenReady().then(async () => {
  const cache = await openCache({ writeDelay: '1h' });
  const settings = await openSettings(cache, { defaults: { visits: 0 } });
  const out = path.join(app.getAppPath(), 'out');
  for (const preload of [path.join(out, 'preload', 'index.cjs'), preloadPath()]) {
    const window = new BrowserWindow({ webPreferences: { preload } });
    serveCache(cache, window.webContents);
    const visited = new Promise((resolve) => {
      const before = settings.get('visits');
      settings.subscribe(({ visits }) => visits > before && resolve());
    });
    await window.loadFile(path.join(out, 'renderer', 'index.html'));
    await visited;
  }
  await cache.put('held', 'until the quit');
  app.quit();
});
