import { MemoryCacheBackend, openSettings } from '../../src/index.js';
import { deferred, memoryCache, testLogger } from '../support/index.js';

export const nextTask = () => new Promise(setImmediate);

/** Settings on an entry that holds `payload`. `stored` returns that entry as it is now. */
export async function settingsOn(payload, options, version = 0) {
  const backend = new MemoryCacheBackend();
  const typeId = `settings:v${version}`;
  const entry = { key: 'settings', typeId, payload, createdAt: 0, expiresAt: null, tags: [] };
  await backend.write({ put: [{ ...entry, pinned: true }] });
  const logger = testLogger();
  const cache = memoryCache({ backend, logger });
  const stored = async () => (await backend.read(['settings']))[0];
  const saved = async () => (await stored()).payload;
  return { settings: await openSettings(cache, options), cache, stored, saved, logger };
}

/** A decorator that holds each write in `held`, until the test resolves or rejects it. */
export function holdingWrites(held) {
  return (backend) => ({
    ...Object.fromEntries(
      ['read', 'list', 'watch', 'flush', 'reload', 'close'].map((name) => [
        name,
        backend[name].bind(backend),
      ]),
    ),
    async write(batch) {
      const gate = deferred();
      held.push(gate);
      await gate.promise;
      return backend.write(batch);
    },
  });
}
