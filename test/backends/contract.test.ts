import { describe, test } from 'vitest';
import { JsonFileCacheBackend, MemoryCacheBackend, nodeFileSystem } from '../../src/index.js';
import { backendSuite } from '../../src/testing/index.js';
import { tempFile } from '../support/index.js';

const onFile = (options) => () =>
  new JsonFileCacheBackend({ path: tempFile(), fileSystem: nodeFileSystem, ...options });

describe.each([
  ['MemoryCacheBackend', () => new MemoryCacheBackend()],
  ['JsonFileCacheBackend', onFile({})],
  ['JsonFileCacheBackend with writeDelay', onFile({ writeDelay: '1h' })],
  ['JsonFileCacheBackend with watch', onFile({ watch: true })],
])('%s', (_name, createBackend) => backendSuite({ test, createBackend }));
