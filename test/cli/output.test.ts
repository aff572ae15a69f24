import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { showExpiry, showSize } from '../../src/cli/format.js';
import { table } from '../../src/cli/terminal.js';
import { isWindows, tempFolder } from '../support/index.js';
import { cli, cliJson, fileWith, NOW } from './support.js';

const range = (from, to) => Array.from({ length: to - from + 1 }, (_, index) => from + index);
// All but U+001F, which a key may not hold.
const CONTROLS = String.fromCharCode(
  ...[...range(0, 0x1e), ...range(0x7f, 0x9f), 0x61c, 0x200e, 0x200f],
  ...[...range(0x2028, 0x202e), ...range(0x2066, 0x2069), 0xd800],
);

test('no control character is printed raw, wherever it comes from', async () => {
  const name = isWindows ? '\x7f\x9b\u202e' : '\x1b[2J\r\nFORGED\x7f\x9b\u202e';
  const codec = { typeId: CONTROLS, encode: (value) => value, decode: (value) => value };
  const value = { [CONTROLS]: `${CONTROLS}\x1f` };
  const file = await fileWith(
    (cache) => cache.namespace(CONTROLS).put(CONTROLS, value, { codec, tags: [CONTROLS] }),
    path.join(tempFolder(), name),
  );
  const where = [CONTROLS, '-n', CONTROLS];
  expect(JSON.parse((await cli('get', file, ...where)).stdout)).toEqual(value);
  expect(await cliJson('get', file, ...where)).toMatchObject({ key: CONTROLS, value });

  const lossy = JSON.stringify({ schemaVersion: 1, entries: { [CONTROLS]: {} } });
  for (const content of [fs.readFileSync(file), lossy, `{"a":${name}`]) {
    for (const [command, ...rest] of [
      ...['info', 'list', 'verify', 'purge', 'repair', name].map((word) => [word]),
      ['get', ...where],
      ['get', name],
      ['list', `--${name}`],
    ]) {
      for (const format of [[], ['--json']]) {
        fs.writeFileSync(file, content);
        const { stdout, stderr } = await cli(command, file, ...rest, ...format);
        const raw = [...(stdout + stderr)].filter((char) => `${CONTROLS}\x1f`.includes(char));
        expect(new Set(raw)).toEqual(new Set('\n'));
        expect(stdout + stderr).not.toMatch(/^FORGED/m);
      }
    }
  }
});

test.each([
  ['東京', 4],
  ['한글', 4],
  ['\u1112\u1161\u11ab', 2],
  ['ＡＢ', 4],
  ['ｱｲ', 2],
  ['𠮷', 2],
  ['😀', 2],
  ['👍🏽', 2],
  ['👩‍👩‍👧', 2],
  ['🇧🇷', 2],
  ['❤\ufe0f', 2],
  ['1\ufe0f\u20e3', 2],
  ['©', 1],
  ['e\u0301', 1],
  ['\x1b', 6],
])('%j takes %i columns', (text, width) => {
  expect(table([[text], ['', '|']])[1]).toBe(`${' '.repeat(width)}  |`);
});

test('a very wide cell is kept whole, and the other columns stay aligned', () => {
  const long = 'k'.repeat(100);
  const rows = [
    ['key', 'a', long],
    [long, 'b', 'c'],
  ];
  expect(table(rows)).toEqual([`key  a  ${long}`, long, '     b  c']);
});

test('sizes are readable', () => {
  const sizes = [0, 1023, 1024, 2 ** 20 - 1, 2 ** 28].map(showSize);
  expect(sizes).toEqual(['0 B', '1023 B', '1.0 KiB', '1.0 MiB', '256.0 MiB']);
});

test.each([
  [{ expiresAt: NOW + 30_000 }, 'in 30s (2027-01-15 08:00Z)'],
  [{ expiresAt: NOW - 3 * 864e5 }, 'expired 3d ago (2027-01-12 08:00Z)'],
  [{ expiresAt: 0, pinned: true }, 'never (pinned)'],
  [{ expiresAt: 1e300 }, 'never'],
  [{ expiresAt: -1e300 }, 'expired'],
])('the expiry of %j is "%s"', (entry, shown) => {
  expect(showExpiry(entry, NOW)).toBe(shown);
});
