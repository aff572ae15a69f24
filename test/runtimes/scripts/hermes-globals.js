// What React Native provides before an app starts, as far as the old VM lacks it.

// The VM's own timers ignore their delay, which would make a `writeDelay` of an hour, or a
// journal's idle checkpoint, fire at once.
const timer = globalThis.setTimeout;
globalThis.setTimeout = (callback, delay) => (delay > 5000 ? -1 : timer(callback, delay));

globalThis.console = { warn: print };

// All that expo-file-system asks of a URL.
globalThis.URL = class {
  constructor(text) {
    this.pathname = /^file:\/\/([^?#]*)/.exec(text)[1];
  }

  toString() {
    return `file://${this.pathname}`;
  }
};
