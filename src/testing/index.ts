/**
 * Test suites for authors of a backend or a file system.
 *
 * @module typed-cache-json/testing
 */

export type { TestFunction } from './assert.js';
export { type BackendSuiteOptions, backendSuite } from './backend-suite.js';
export { type FileSystemSuiteOptions, fileSystemSuite } from './file-system-suite.js';
