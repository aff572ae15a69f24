// The commands that change one entry, or one setting in it.

import type { CacheEntry } from '../backends/backend.js';
import { entryOf } from '../backends/row.js';
import { unreadIn } from '../backends/unread.js';
import { CacheError, messageOf } from '../base/errors.js';
import type { JsonValue } from '../base/json.js';
import { prefixOf, SEPARATOR } from '../cache/keys/names.js';
import type { TypedCache } from '../cache/typed-cache.js';
import { jsonCodec } from '../codecs/codec.js';
import { canDecode } from '../codecs/convert.js';
import type { Name } from '../settings/names.js';
import { openSettings } from '../settings/settings.js';
import { CommandError, type Report, type Request } from './command.js';
import { showKey, showName } from './format.js';
import {
  findEntry,
  isSettings,
  missingKey,
  nameIn,
  settingIn,
  whereSettingsAre,
} from './lookup.js';
import { contentOf, survey } from './survey.js';
import { change } from './writing.js';

/** Settings whose names only the app knows. */
interface UntypedSettings {
  set(name: Name, value: JsonValue): Promise<void>;
  reset(name: Name): Promise<void>;
}

/** Writes a JSON value under a key, or as one setting. */
export async function set(request: Request): Promise<Report> {
  const { operands, setting, ttl, tags, warn } = request;
  const value = parseValue(operands[1] ?? '');
  const { entry, key, all } = await locate(request);
  const elsewhere = entry ? undefined : whereSettingsAre(all);
  // The app would never read a second entry that is made only because no place was named.
  if (elsewhere && key === 'settings') throw missingKey(key, all, request);
  if (setting !== undefined) {
    if (ttl !== undefined || tags) throw new CommandError('USAGE', 'A setting has no ttl or tags.');
    await inSettings(request, key, entry, (settings) => settings.set(nameIn(setting), value));
    if (!entry) warn('The new settings count as version 0, so the app will migrate them.');
    if (elsewhere) warn(`${showKey(key)} is new. ${elsewhere}`);
  } else {
    if (entry && (entry.pinned || !canDecode(jsonCodec, entry.typeId))) {
      const advice = isSettings(entry) ? 'Name one with --setting.' : 'Remove it first.';
      throw wrongType(entry, `which set does not overwrite. ${advice}`);
    }
    // An update keeps the tags, by which the app may log out, and the expiry.
    await inCache(request, key, (cache, own) => cache.update(own, () => value, { ttl, tags }));
  }
  return { json: { saved: true }, lines: () => [`Set ${subject(key, setting)}.`] };
}

/** Removes a key, or returns one setting to its default. */
export async function remove(request: Request): Promise<Report> {
  const { setting } = request;
  const { entry, key, all } = await locate(request);
  if (!entry) throw missingKey(key, all, request);
  if (setting === undefined) await inCache(request, key, (cache, own) => cache.remove(own));
  else {
    const isUnread = unreadIn(entry.extra).some((path) => path.join('.') === setting);
    if (!isUnread) settingIn(entry, setting);
    await inSettings(request, key, entry, (settings) => settings.reset(nameIn(setting)));
  }
  return { json: { removed: 1 }, lines: () => [`Removed ${subject(key, setting)}.`] };
}

async function locate(
  request: Request,
): Promise<{ entry: CacheEntry | undefined; key: string; all: CacheEntry[] }> {
  const { namespace, operands } = request;
  const all = [...contentOf(await survey(request)).rows.values()].map(entryOf);
  const entry = findEntry(all, request);
  return { entry, key: entry?.key ?? prefixOf(namespace) + operands[0], all };
}

function inCache(
  request: Request,
  fullKey: string,
  operation: (cache: TypedCache, key: string) => Promise<unknown>,
): Promise<unknown> {
  const namespace = fullKey.split(SEPARATOR);
  const key = namespace.pop() ?? '';
  return change({ ...request, namespace }, (cache) => operation(cache, key));
}

function inSettings(
  request: Request,
  fullKey: string,
  entry: CacheEntry | undefined,
  operation: (settings: UntypedSettings) => Promise<void>,
): Promise<unknown> {
  if (entry && !isSettings(entry)) throw wrongType(entry, 'not settings.');
  // As the oldest release there can be, the command changes only what it sets, in any version.
  return inCache(request, fullKey, async (cache, key) =>
    operation(
      (await openSettings(cache, {
        key,
        defaults: {},
        allowNewerVersion: true,
      })) as UntypedSettings,
    ),
  );
}

function parseValue(text: string): JsonValue {
  try {
    return JSON.parse(text, (_name, value: unknown) => {
      const isExact = typeof value !== 'number' || Math.abs(value) <= Number.MAX_SAFE_INTEGER;
      // A number with an exponent claims no exact digits.
      if (isExact || (Number.isFinite(value) && !/\d{16}/.test(text))) return value;
      throw new Error('a number in it is too large to be kept exactly');
    });
  } catch (cause) {
    const message = `VALUE must be JSON (${messageOf(cause)}). Text needs quotes, as in '"dark"'.`;
    throw new CommandError('USAGE', message);
  }
}

function wrongType({ key, typeId }: CacheEntry, rest: string): CacheError {
  return new CacheError('TYPE_MISMATCH', `${showKey(key)} holds type ${showName(typeId)}, ${rest}`);
}

function subject(key: string, setting: string | undefined): string {
  return setting === undefined ? showKey(key) : `${showName(setting)} in ${showKey(key)}`;
}
