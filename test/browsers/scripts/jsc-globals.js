// The shell has `setTimeout`, but no way to cancel one, and it waits for every timer before it ends.
const timer = globalThis.setTimeout;
const pending = new Set();
let lastId = 0;

globalThis.setTimeout = (callback, delay) => {
  const id = ++lastId;
  pending.add(id);
  timer(() => pending.delete(id) && callback(), delay);
  return id;
};
globalThis.clearTimeout = (id) => pending.delete(id);
globalThis.console = { warn: print };
