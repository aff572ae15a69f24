// `exposeCache()` as a finished script. A sandboxed preload must be CommonJS and can require nothing
// but `electron`, so this file cannot share code with preload.ts. One test runs both.

const { contextBridge, ipcRenderer } = require('electron') as typeof import('electron');

contextBridge.exposeInMainWorld('typedCacheJson', {
  send: (name: string, request: string) => ipcRenderer.invoke(`typed-cache-json:${name}`, request),
  listen(name: string, listener: (notice: string) => void) {
    const channel = `typed-cache-json:${name}`;
    const forward = (_event: unknown, notice: string): void => listener(notice);
    ipcRenderer.on(channel, forward);
    return () => void ipcRenderer.off(channel, forward);
  },
});
