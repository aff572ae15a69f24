// Stands in for the `electron` module. Where Electron is awkward, so is this.

import crypto from 'node:crypto';
import { EventEmitter, once } from 'node:events';
import { pathToFileURL } from 'node:url';

const cancellable = () => ({
  defaultPrevented: false,
  preventDefault() {
    this.defaultPrevented = true;
  },
});

/** What tests set and look at. */
export const system = {};

export function resetSystem(paths = {}) {
  for (const window of system.windows ?? []) window.emit('closed');
  Object.assign(system, {
    paths,
    name: 'Notes',
    platform: process.platform,
    isReady: true,
    isQuitting: false,
    windows: new Set(),
    keyring: 'gnome_libsecret',
    keyringAnswers: true,
    /** Off for sway, i3 and others, where only the async calls look for a keyring. */
    isKnownDesktop: true,
    /** Whether the keychain would refuse the key, if it were asked now. */
    isLocked: false,
    /** What it said. Electron asks once in a process. */
    wasRefused: undefined,
    /** Set for Electron 42.0 to 42.4.0: whether the key is still on its way, or has `'arrived'`. */
    earlyKey: undefined,
    hasCrashed: false,
    lockedMessage: 'safeStorage.decryptStringAsync is temporarily unavailable. Please try again.',
    usesPlainText: false,
    key: crypto.randomBytes(16),
  });
}
resetSystem();

export const app = Object.assign(new EventEmitter(), {
  isReady: () => system.isReady,
  whenReady: async () => void (system.isReady || (await once(app, 'ready'))),
  getName: () => system.name,
  getPath(name) {
    if (!system.paths[name]) throw new Error(`Failed to get '${name}' path`);
    return system.paths[name];
  },
  /** Nothing asynchronous outlives `quit`: a test looks at the disk in that very event. */
  quit() {
    if (system.isQuitting) return;
    const before = cancellable();
    app.emit('before-quit', before);
    if (before.defaultPrevented) return;
    system.isQuitting = true;
    for (const window of system.windows) window.close();
    const will = cancellable();
    app.emit('will-quit', will);
    if (!will.defaultPrevented) app.emit('quit');
    // Electron runs microtasks before it takes note of a cancelled quit, and ignores a new one there.
    else {
      setImmediate(() => {
        system.isQuitting = false;
      });
    }
  },
});

/** Ends a start-up that a test has begun with `system.isReady = false`. */
export function becomeReady() {
  system.isReady = true;
  app.emit('ready');
}

/** Starts the app again, as far as `safeStorage` can tell. */
export function restart(changes = {}) {
  Object.assign(system, changes, { wasRefused: undefined });
}

export const ipcMain = new EventEmitter();

/** A frame. `receive` is the renderer's end of `send`. */
export class Frame {
  isDisposed = false;
  processId = 1;
  receive = () => {};

  constructor(url, origin = URL.canParse(url) ? new URL(url).origin : 'null') {
    this.place = { url, origin };
  }

  get url() {
    return this.alive().place.url;
  }

  get origin() {
    return this.alive().place.origin;
  }

  send(channel, ...args) {
    this.alive().receive(channel, structuredClone(args));
  }

  alive() {
    if (!this.isDisposed) return this;
    throw new Error('Render frame was disposed before WebFrameMain could be accessed');
  }
}

export class WebContents extends EventEmitter {
  handlers = new Map();
  frame = new Frame('');
  isGone = false;
  ipc = Object.assign(new EventEmitter(), {
    handle: (channel, handler) => {
      if (this.handlers.has(channel)) throw new Error(`A second handler for '${channel}'`);
      this.handlers.set(channel, handler);
    },
    removeHandler: (channel) => void this.handlers.delete(channel),
  });

  get mainFrame() {
    if (this.isGone) throw new TypeError('Object has been destroyed');
    return this.frame;
  }

  getURL = () => this.mainFrame.url;
  isDestroyed = () => this.isGone;

  /** The main frame may be a new object afterwards, or the same one with another page in it. */
  navigate(url, { redirectTo = url, ...options } = {}) {
    this.startNavigation(url, redirectTo);
    this.commitNavigation(redirectTo, options);
  }

  /** Until the commit the frame keeps its old URL, though the new page's preload script may run. */
  startNavigation(url, redirectTo = url) {
    const details = { isMainFrame: true, isSameDocument: false };
    this.emit('did-start-navigation', { ...details, url });
    if (redirectTo !== url) this.emit('did-redirect-navigation', { ...details, url: redirectTo });
  }

  commitNavigation(url, { origin, keepsFrame = false } = {}) {
    const next = new Frame(url, origin);
    if (keepsFrame) this.frame.place = next.place;
    else {
      this.frame.isDisposed = true;
      this.frame = next;
    }
    this.emit('did-navigate', {}, url);
  }

  /** The main process's end of `invoke`. Of an error, only the text crosses. */
  async invoked(frame, channel, args) {
    try {
      const handler = this.handlers.get(channel);
      if (!handler) throw new Error(`No handler registered for '${channel}'`);
      const event = { sender: this, senderFrame: frame.isDisposed ? null : frame };
      return structuredClone(await handler(event, ...args));
    } catch (error) {
      throw new Error(`Error invoking remote method '${channel}': ${error}`);
    }
  }

  /**
   * The main process's end of `sendSync`. The page waits until `returnValue` is set, however late,
   * and for ever if nobody listens. Only the first value counts.
   */
  sentSync(frame, channel, args, processId = frame.processId) {
    return new Promise((resolve) => {
      const event = {
        sender: this,
        senderFrame: frame.isDisposed ? null : frame,
        processId,
        set returnValue(value) {
          resolve(structuredClone(value));
        },
      };
      for (const emitter of [this.ipc, ipcMain]) emitter.emit(channel, event, ...args);
    });
  }

  destroy() {
    this.isGone = this.frame.isDisposed = true;
    this.emit('destroyed');
  }
}

/** No event announces one of these. */
export class BaseWindow extends EventEmitter {
  static getAllWindows = () => [...system.windows];

  constructor(options = {}) {
    super();
    this.options = options;
    system.windows.add(this);
  }

  close() {
    this.emit('close');
    system.windows.delete(this);
    this.webContents?.destroy();
    this.emit('closed');
  }
}

export class BrowserWindow extends BaseWindow {
  webContents = new WebContents();

  constructor(options) {
    super(options);
    app.emit('browser-window-created', {}, this);
  }

  async loadURL(url) {
    this.webContents.navigate(url);
  }

  async loadFile(file) {
    this.webContents.navigate(urlOfFile(file));
  }
}

function isRefused() {
  system.wasRefused ??= system.isLocked;
  return system.wasRefused;
}

function crashIfEarly() {
  if (system.earlyKey !== 'on its way') return;
  system.hasCrashed = true;
  throw new Error('SIGSEGV');
}

/** The URL that `loadFile` loads. Unlike Node 24's `pathToFileURL`, it leaves `~`, `[` and `]` alone. */
export const urlOfFile = (file) =>
  pathToFileURL(file).href.replace(/%(7E|5B|5D)/g, decodeURIComponent);

const hasKeyring = (isBlocking) =>
  system.keyring !== 'basic_text' &&
  system.keyringAnswers &&
  (system.isKnownDesktop || !isBlocking);
const keyFor = (mark) =>
  system.platform === 'linux' && mark === 'v10' ? Buffer.alloc(16) : system.key;

/** As in Chromium, a version mark and AES-CBC. On Linux, `v10` means the built-in key. */
function encrypt(text, isBlocking) {
  if (!isBlocking) crashIfEarly();
  if (isRefused()) throw new Error('Error while encrypting the text provided to safeStorage.');
  const mark = system.platform === 'linux' && hasKeyring(isBlocking) ? 'v11' : 'v10';
  const cipher = crypto.createCipheriv('aes-128-cbc', keyFor(mark), Buffer.alloc(16));
  return Buffer.concat([Buffer.from(mark), cipher.update(text), cipher.final()]);
}

function decrypt(bytes, isBlocking) {
  const mark = bytes.toString('latin1', 0, 3);
  if (!isBlocking) crashIfEarly();
  if (isRefused()) throw new Error(system.lockedMessage);
  if (mark === 'v11' && !hasKeyring(isBlocking))
    throw new Error('Error while decrypting the ciphertext.');
  const key = keyFor(mark);
  const cipher = crypto.createDecipheriv('aes-128-cbc', key, Buffer.alloc(16));
  return Buffer.concat([cipher.update(bytes.subarray(3)), cipher.final()]).toString();
}

export const safeStorage = {
  getSelectedStorageBackend() {
    if (!system.isReady) return 'unknown';
    return system.isKnownDesktop ? system.keyring : 'basic_text';
  },
  setUsePlainTextEncryption(isAllowed) {
    system.usesPlainText = isAllowed;
  },
  isEncryptionAvailable: () =>
    !isRefused() && (system.platform !== 'linux' || hasKeyring(true) || system.usesPlainText),
  encryptString: (text) => encrypt(text, true),
  decryptString: (bytes) => decrypt(bytes, true),
  // These fall back on the built-in key without being asked, and a locked keychain shows only as a
  // rejection.
  isAsyncEncryptionAvailable() {
    if (!system.earlyKey) return Promise.resolve(true);
    if (system.usesPlainText && system.keyring === 'basic_text') return true;
    return system.earlyKey === 'arrived';
  },
  encryptStringAsync: async (text) => encrypt(text),
  decryptStringAsync: async (bytes) => ({ result: decrypt(bytes), shouldReEncrypt: false }),
};
