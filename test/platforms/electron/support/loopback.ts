// The `electron` package for an app's main script run by plain Node. It is the stand-in, with each
// window's IPC carried over a loopback socket, as lines of JSON.

import { once } from 'node:events';
import net from 'node:net';
import readline from 'node:readline';
import { app, BrowserWindow, resetSystem, urlOfFile } from './electron.js';

export * from './electron.js';

const [port, userData] = process.argv.slice(2);
const socket = net.connect(Number(port), '127.0.0.1').setNoDelay();
const tell = (message) => socket.write(`${JSON.stringify(message)}\n`);
const windows = [];

resetSystem({ userData });
app.requestSingleInstanceLock = () => true;
app.disableHardwareAcceleration = () => tell({ type: 'softwareRendering' });
app.whenReady = () => once(socket, 'connect');
app.on('quit', () => process.exit());
socket.on('close', () => process.exit());

export const nativeTheme = {
  set themeSource(theme) {
    tell({ type: 'theme', theme });
  },
};

const menuItems = [];
export const Menu = {
  buildFromTemplate: (template) => template.flatMap(({ submenu = [] }) => submenu),
  setApplicationMenu: (items) => menuItems.push(...items),
};
export const shell = { openPath: async (path) => tell({ type: 'opened', path }) };

BrowserWindow.prototype.loadFile = async function (file) {
  const window = windows.push(this) - 1;
  tell({ type: 'window', window, url: urlOfFile(file), options: this.options });
};

const actions = {
  navigate({ window, url }) {
    const { webContents } = windows[window];
    webContents.navigate(url);
    webContents.mainFrame.receive = (channel, args) =>
      tell({ type: 'send', window, channel, args });
  },
  invoke({ window, id, channel, args }) {
    const { webContents } = windows[window];
    webContents.invoked(webContents.mainFrame, channel, args).then(
      (value) => tell({ type: 'reply', id, value }),
      (error) => tell({ type: 'reply', id, error: error.message }),
    );
  },
  sendSync({ window, id, channel, args }) {
    const { webContents } = windows[window];
    webContents
      .sentSync(webContents.mainFrame, channel, args)
      .then((value) => tell({ type: 'reply', id, value }));
  },
  click: ({ label }) => menuItems.find((item) => item.label === label).click(),
  secondInstance: () => app.emit('second-instance'),
  quit: () => app.quit(),
};
readline.createInterface(socket).on('line', (line) => {
  const message = JSON.parse(line);
  actions[message.type](message);
});
