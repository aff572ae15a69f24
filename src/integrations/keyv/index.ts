/**
 * Keyv both ways: a Keyv store on a cache, and a cache on any Keyv store.
 *
 * @module typed-cache-json/keyv
 */

export { KeyvCacheBackend, type KeyvCacheBackendOptions } from './backend.js';
export type { KeyvLike } from './connection.js';
export { asKeyvStore, type KeyvStore } from './store.js';
