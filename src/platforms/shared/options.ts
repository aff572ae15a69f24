import type { JsonValue } from '../../base/json.js';
import type { OpenOptions } from '../../open/open.js';
import type { PathOptions } from '../../open/place.js';

/** Options of `openCache` where the platform gives each app folders of its own. */
export interface OpenCacheOptions<V = JsonValue> extends PathOptions, OpenOptions<V> {}
