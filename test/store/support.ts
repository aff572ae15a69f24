import fs from 'node:fs';
import path from 'node:path';
import { onTestFinished } from 'vitest';
import { aesGcmCipher, openStore, openStoreSync } from '../../src/index.js';
import { tempFolder, testLogger } from '../support/index.js';

export const defaults = { theme: 'light', window: { width: 800, height: 600 } };
export const session = { tags: ['session'] };
export const cipherWith = (byte) => aesGcmCipher(Buffer.alloc(32, byte));
export const withCode = (code) => ({ code });

export function closeAfterTest(store) {
  onTestFinished(() => store.close().catch(() => {}));
  return store;
}

/** A new folder, ways to open a store in it, and ways to look at its files. */
export function storeFolder() {
  const [directory, logger] = [tempFolder(), testLogger()];
  const usual = { directory, logger, cipher: cipherWith(1), settings: { defaults } };
  const at = (name) => path.join(directory, name);
  const text = (name) => fs.readFileSync(at(name), 'utf8');
  return {
    directory,
    logger,
    at,
    text,
    json: (name) => JSON.parse(text(name)),
    write: (name, content) =>
      fs.writeFileSync(at(name), typeof content === 'string' ? content : JSON.stringify(content)),
    /** The names of the files that hold this text. */
    holding: (part) => fs.readdirSync(directory).filter((name) => text(name).includes(part)),
    open: (options) => closeAfterTest(openStoreSync({ ...usual, ...options })),
    openAsync: async (options) => closeAfterTest(await openStore({ ...usual, ...options })),
  };
}
