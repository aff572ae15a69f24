import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { StoredEntry } from '../../../backends/backend.js';
import { CacheError, messageOf } from '../../../base/errors.js';
import { ignore, safeLogger } from '../../../base/logger.js';
import { pickOptions } from '../../../base/options.js';
import type { TypedCache } from '../../../cache/typed-cache.js';
import {
  type AnySettingsOptions,
  createEntry,
  finishOpeningSync,
  SETTINGS_OPTIONS,
} from '../../../settings/settings.js';
import type { Settings } from '../../../settings/types.js';
import type { Bridge } from '../ipc/protocol.js';
import { type ConnectOptions, cacheOn, createBackend } from './window-cache.js';

/** Settings that have made their own connection to the main process. `close` ends that too. */
export interface WindowSettings<T, Input = T> extends Settings<T, Input> {
  /** The served cache that holds the settings, for other data. */
  readonly cache: TypedCache;
}

/** The {@link WindowSettings} that a schema describes. */
export type WindowSettingsOf<Schema extends StandardSchemaV1> = WindowSettings<
  StandardSchemaV1.InferOutput<Schema>,
  StandardSchemaV1.InferInput<Schema>
>;

/** The `openSettingsSync` of a page and of a preload script. */
export function openWindowSettings(
  bridge: Bridge | undefined,
  options: ConnectOptions & AnySettingsOptions,
): object {
  const backend = createBackend(bridge, options, SETTINGS_OPTIONS);
  const keys = [options.key ?? 'settings'];
  const [found] = backend.callSync<StoredEntry[]>('read', keys);
  backend.open(keys).catch((error: unknown) => safeLogger(options.logger)(messageOf(error), error));
  try {
    const cache = cacheOn(backend, options);
    if (!cache.view().core.config.direct.remote) {
      const message =
        'openSettingsSync cannot read through a decorator that may change entries, such as withEncryption. Put it on the cache in the main process, or use connectCache and openSettings.';
      throw new CacheError('INVALID_OPTION', message);
    }
    const entry = createEntry(cache.view(), pickOptions(options, SETTINGS_OPTIONS));
    void entry.start(found);
    return Object.assign(finishOpeningSync(entry, found, options, cache), { cache });
  } catch (error) {
    backend.close().catch(ignore);
    throw error;
  }
}
