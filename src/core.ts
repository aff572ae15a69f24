/**
 * Everything that needs no platform.
 *
 * @module typed-cache-json/core
 */

export type {
  BackendDecorator,
  Budget,
  CacheBackend,
  CacheEntry,
  ChangeEvent,
  EntryChange,
  EntryFilter,
  EntryInfo,
  Expiry,
  KeyRevision,
  Revision,
  StoredEntry,
  WriteBatch,
  WriteResult,
} from './backends/backend.js';
export {
  type CircuitBreakerOptions,
  withCircuitBreaker,
} from './backends/decorators/circuit-breaker.js';
export {
  type Cipher,
  type EncryptionOptions,
  withEncryption,
} from './backends/decorators/encryption.js';
export { withLogging } from './backends/decorators/logging.js';
export { JsonFileCacheBackend } from './backends/json-file/backend.js';
export type { FileFormat } from './backends/json-file/format/file-format.js';
export { plainJson } from './backends/json-file/format/plain/plain-json.js';
export type { FileOptions, JsonFileCacheBackendOptions } from './backends/json-file/options.js';
export type {
  ExitSave,
  FileBytes,
  FileInfo,
  FileLock,
  FileSystem,
} from './backends/json-file/port.js';
export { MemoryCacheBackend } from './backends/memory.js';
export type { Duration } from './base/duration.js';
export { CacheError, type CacheErrorCode, type CacheErrorDetails } from './base/errors.js';
export type { JsonValue } from './base/json.js';
export type { Unsubscribe } from './base/listeners.js';
export type { Logger } from './base/logger.js';
export type { SettingsProblem } from './base/problems.js';
export type { CacheEvent, CacheOperation, Instrumenter } from './cache/core/events.js';
export type {
  BatchFetcher,
  FetchContext,
  FetchedValues,
  Fetcher,
} from './cache/fetching/fetcher.js';
export type { DeepReadonly } from './cache/inference.js';
export { cacheKey } from './cache/keys/cache-key.js';
export type { CacheStats } from './cache/operations/reads.js';
export type { Updater } from './cache/operations/writes.js';
export type {
  CacheOptions,
  CodecOptions,
  FetchOptions,
  ReadOptions,
  TtlFunction,
  TtlPolicy,
  TypedCacheOptions,
  WriteOptions,
} from './cache/options.js';
export { reencrypt } from './cache/reencrypt.js';
export type { CacheRef, ReadonlyRef, RefOptions } from './cache/ref.js';
export { fold, mapResult, type Result, type Snapshot } from './cache/result.js';
export type { SafeCache } from './cache/safe.js';
export {
  asStringStorage,
  asSyncStorage,
  type CacheStringStorage,
  type StorageOptions,
  type StringStorage,
  type SyncStorage,
} from './cache/string-storage.js';
export { createTypedCache, TypedCache } from './cache/typed-cache.js';
export { type CacheCodec, type CodecMigrations, defineCodec, jsonCodec } from './codecs/codec.js';
export { type SchemaCodecOptions, schemaCodec } from './codecs/schema.js';
export { type CustomFileOptions, openCacheSync, openSettingsSync } from './open/custom.js';
export type { FileCache, OpenOptions } from './open/open.js';
export type { CacheLocation, PathOptions } from './open/place.js';
export type { FileSettings, FileSettingsOf, SyncOpenOptions } from './open/settings-sync.js';
export { openSettings } from './settings/settings.js';
export type {
  ExportedSettings,
  ImportResult,
  SchemaSettingsOptions,
  SettingInput,
  SettingKey,
  SettingName,
  SettingPath,
  Settings,
  SettingsMigrations,
  SettingsOptions,
  SettingsPatch,
  SettingValue,
} from './settings/types.js';
export { type CustomStorePlace, openStore, openStoreSync } from './store/custom.js';
export type {
  BaseStore,
  CachePartOptions,
  SettingsFileOptions,
  SettingsPartOptions,
  Store,
  StoreOptions,
  StorePlace,
  StoreSettings,
} from './store/types.js';
