import { expect, test } from 'vitest';
import { adviceFor } from '../../src/base/advice.js';

const errno = (code, file = 'cache.json') =>
  Object.assign(new Error(`${code}: failed, open '${file}'`), { code });

test.each([
  errno('ENOSPC'),
  errno('EDQUOT'),
  new Error('only 5 of 10 bytes were written'),
  new DOMException('It would exceed its storage.', 'QuotaExceededError'),
  'failed to write bytes to file with error: No space left on device (os error 28)',
  'There is not enough space on the disk. (os error 112)',
  new Error('write failed: ENOSPC (No space left on device)'),
  new Error('You can’t save the file “cache.json” because the volume “Data” is out of space.'),
])('a full disk says to check free space: %s', (cause) => {
  expect(adviceFor(cause)).toContain('free space');
});

test.each([
  [errno('EACCES'), 'may use'],
  [errno('EACCES', '/no space left/cache.json'), 'may use'],
  [errno('EROFS'), 'read-only'],
  [new Error('the file is marked read-only'), 'may use'],
  [errno('EBUSY'), 'Another program'],
  [errno('ENOTDIR'), 'path'],
  [errno('EMFILE'), 'Too many'],
  [errno('EFBIG'), 'this large'],
  [errno('EIO'), 'connected'],
  ['forbidden path: /etc/cache.json', 'may use'],
  [new ReferenceError('__filename is not defined'), 'cause'],
  [undefined, 'cause'],
])('no other cause does: %s', (cause, words) => {
  expect(adviceFor(cause)).toContain(words);
  expect(adviceFor(cause)).not.toContain('space');
});
