// A store is three caches on three files, opened with good defaults. It has no queue, lock or write
// path of its own.

import { type Cipher, withEncryption } from '../backends/decorators/encryption.js';
import { plainJson } from '../backends/json-file/format/plain/plain-json.js';
import type { FileSystem } from '../backends/json-file/port.js';
import { sharedKey } from '../base/copies.js';
import { CacheError, checkOption } from '../base/errors.js';
import { ignore, type Logger } from '../base/logger.js';
import { pickOptions } from '../base/options.js';
import { allOrFirstFailure } from '../base/promises.js';
import type { Steps } from '../base/steps.js';
import { backgroundTimer } from '../base/timers.js';
import { viewOf } from '../cache/typed-cache.js';
import {
  createFileCache,
  type FileCache,
  type OpenOptions,
  openOptionNames,
  purgeIfAsked,
} from '../open/open.js';
import { type Part, removeInOrder, sum } from './logout.js';
import { SettingsMove } from './move.js';
import {
  type AnyStoreOptions,
  checkStoreOptions,
  FETCH_TIMEOUT,
  type OwnNames,
  type PerFile,
  withDefaults,
} from './options.js';
import { openStoreSettings, type SettingsAccess } from './settings.js';
import type { BaseStore } from './types.js';

/** The property under which a store has a function that returns the cache of its settings. */
const SETTINGS_CACHE = /* @__PURE__ */ sharedKey('StoreSettings.1');

/** Reading a large cache blocks the thread, so it waits until an app has shown its first screen. */
const START_UP_MS = 2000;

const CACHE_DEFAULTS: OpenOptions<unknown> = {
  watch: true,
  purgeOnOpen: true,
  purgeInterval: '1h',
  fetchTimeout: FETCH_TIMEOUT,
};

const NO_CIPHER: Cipher = { encrypt: refuseSecret, decrypt: refuseSecret };

type CreatedFile = ReturnType<typeof createFileCache<unknown>>;

/** What a store needs of its platform. */
export interface StorePlatform {
  fileSystem: FileSystem;
  /** The names of its own options. */
  names?: OwnNames;
  /** Returns the cipher for an app that gives none. */
  defaultCipher?(): Cipher;
  /** Adds to the options of each file. */
  adapt?(options: OpenOptions<unknown>): OpenOptions<unknown>;
  /** Runs an import that one of its own options asks for. */
  importOwn?: SettingsAccess['importOwn'] | undefined;
  /** Set if there is no first screen to wait for. */
  isHeadless?: boolean;
}

/** The part of `openStore` and `openStoreSync` that is the same on every platform. */
export function* openFileStore(
  paths: PerFile<string>,
  options: AnyStoreOptions,
  platform: StorePlatform,
): Steps<object> {
  checkStoreOptions(options, platform.names);
  const files = createParts(paths, options, platform);
  const [home, cache, secrets] = files.map((file) => file.cache) as PerFile<FileCache<unknown>>;
  const { core } = viewOf(home);
  // An app that gives the store no settings may still open its old ones itself.
  const move = options.settings && new SettingsMove(viewOf(cache).core, files[1].backend, core);
  let settings: object;
  try {
    settings = yield* openStoreSettings(viewOf(home), options.settings, {
      readSync: (key) => core.readSync(key),
      move,
      importOwn: platform.importOwn,
    });
  } catch (error) {
    for (const part of [home, cache, secrets]) part.close().catch(ignore);
    throw error;
  }

  const tidy = soon(platform.isHeadless ? undefined : START_UP_MS, async () => {
    await Promise.all([
      purgeIfAsked(cache, cacheOptions(options.cache, options.logger)),
      purgeIfAsked(secrets, cacheOptions(options.secrets, options.logger)),
      move?.finish(),
    ]);
  });
  const parts: Part[] = [cache, secrets, home];
  const store: BaseStore<object, unknown> & { secrets: Part } = {
    settings: Object.assign(settings, { path: home.path }),
    cache,
    secrets,
    async invalidateByTag(tags) {
      return sum(await removeInOrder([cache, secrets], (part) => part.invalidateByTag(tags)));
    },
    async clear() {
      move?.stopSparing();
      await removeInOrder(parts, (part) => part.clear());
    },
    async flush() {
      await tidy();
      await allOrFirstFailure(parts.map((part) => part.flush()));
    },
    async close() {
      await tidy();
      await allOrFirstFailure(parts.map((part) => part.close()));
    },
  };
  return Object.defineProperty(store, SETTINGS_CACHE, { value: () => home });
}

/** The cache that holds a store's settings. The store may be from another copy of this package. */
export function settingsCacheOf(store: object): Part {
  const cache: Part | undefined = Object(store)[SETTINGS_CACHE]?.();
  checkOption(cache, 'The first argument', 'what openStore or openStoreSync returned');
  return cache;
}

/** Checks the options, and reads no file. */
function createParts(
  [settingsPath, cachePath, secretsPath]: PerFile<string>,
  options: AnyStoreOptions,
  { fileSystem, defaultCipher, adapt }: StorePlatform,
): PerFile<CreatedFile> {
  const { logger, settings = {}, cipher = defaultCipher?.() ?? NO_CIPHER } = options;
  const create = (path: string, given: OpenOptions<unknown>): CreatedFile =>
    createFileCache(path, fileSystem, adapt?.(given) ?? given, []);

  const ofFile = pickOptions(settings, openOptionNames() as never[]);
  const { oldCiphers, allowPlaintext, decorators = [], ...secrets } = options.secrets ?? {};
  checkOption(Array.isArray(decorators), 'decorators', 'an array of functions');
  const encryption = withEncryption(cipher, { oldCiphers, allowPlaintext });
  return [
    create(settingsPath, withDefaults({ watch: true, format: plainJson, logger }, ofFile)),
    create(cachePath, cacheOptions(options.cache, logger)),
    create(
      secretsPath,
      cacheOptions({ ...secrets, decorators: [...decorators, encryption] }, logger),
    ),
  ];
}

function cacheOptions(
  given: OpenOptions<unknown> | undefined,
  logger: Logger | undefined,
): OpenOptions<unknown> {
  return withDefaults({ ...CACHE_DEFAULTS, logger }, given);
}

/** Runs `task` once: after `delay`, or at once without one, or when the returned function is called. */
function soon(delay: number | undefined, task: () => Promise<void>): () => Promise<void> {
  let running = delay === undefined ? task() : undefined;
  const cancel = delay === undefined ? ignore : backgroundTimer(() => void run(), delay);
  const run = (): Promise<void> => {
    cancel();
    running ??= task();
    return running;
  };
  return run;
}

function refuseSecret(): never {
  const message =
    'Secrets need a cipher, and the store was opened with none. Pass the option cipher.';
  throw new CacheError('ENCRYPTION_UNAVAILABLE', message);
}
