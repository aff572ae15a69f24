// One character is added, dropped or replaced anywhere in a valid file.

import fc from 'fast-check';
import { parse } from 'jsonc-parser';
import { expect, test } from 'vitest';
import { jsonEqual } from '../../../../src/base/json.js';
import { openSettingsSync, plainJson } from '../../../../src/core.js';
import { runs, timeout } from '../../../durability/scale.js';

const PATH = '/app/settings.json';
const scalar = fc.constantFrom(
  true,
  null,
  120,
  -1.5,
  '',
  'dark',
  'a, b: c',
  'C:\\x',
  'http://a.org',
);
const list = fc.array(fc.oneof(scalar, fc.record({ id: scalar, on: scalar })), { maxLength: 3 });
const leaf = fc.oneof(scalar, list);
const file = fc.record({ theme: leaf, home: fc.record({ token: leaf, size: leaf }), token: leaf });
const layout = fc.constantFrom(
  (values) => JSON.stringify(values),
  (values) => JSON.stringify(values, null, 1).replace(/\n */g, ' '),
  (values) => `${JSON.stringify(values, null, 2)}\n`,
  (values) => `// mine\r\n${JSON.stringify(values, null, '\t').replaceAll('\n', ' // a note\r\n')}`,
);
const slip = fc.record({
  place: fc.noBias(fc.nat()),
  dropped: fc.constantFrom(0, 1),
  added: fc.constantFrom('', '', '', ...'"\'“”{}[],:\\/*#.-x5 \n，−\u00a0'),
});
const PATHS = [['theme'], ['home', 'token'], ['home', 'size'], ['token']];
const at = (values, path) => path.reduce((part, name) => part?.[name], values);

function open(files) {
  const info = (name) => files.get(name) && { size: files.get(name).length };
  const fileSystem = {
    renameReplaces: true,
    readSync: (name) => files.get(name) && { ...info(name), bytes: files.get(name) },
    stat: async (name) => info(name),
    read: async (name) => files.get(name),
    write: async (name, bytes) => void files.set(name, Buffer.from(bytes)),
    rename: async (from, to) => void files.set(to, files.get(from)).delete(from),
    remove: async (name) => void files.delete(name),
    list: async () => [...files.keys()].map((name) => name.slice('/app/'.length)),
  };
  return openSettingsSync({ path: PATH, fileSystem, format: plainJson, defaults: {}, logger() {} });
}

/** What another parser reads, once the spellings that have one meaning are those of JSON. */
function plainReading(text) {
  const respellings = [
    text,
    text.replace('\u00a0', ' '),
    text.replace(/[“”]/, '"'),
    text.replace(/([\w"\]}])(\s*\n|\s*\/\/ a note\r\n)(?=\s*[\w"[{-])/g, '$1,$2'),
  ];
  for (const respelt of respellings) {
    const errors = [];
    const values = parse(respelt, errors, { allowTrailingComma: true });
    if (errors.length === 0) return values;
  }
  return undefined;
}

test('after any slip no value is made up, and a write loses none of the text', {
  timeout,
}, async () => {
  const property = fc.asyncProperty(file, layout, slip, async (values, layOut, typed) => {
    const good = layOut(values);
    const index = typed.place % good.length;
    const text = good.slice(0, index) + typed.added + good.slice(index + typed.dropped);
    const files = new Map([
      [PATH, Buffer.from(text)],
      [`${PATH}.bak`, Buffer.from(good)],
    ]);
    const settings = open(files);
    const { value, problems } = settings;

    const plain = plainReading(text);
    if (problems.length === 0) expect(value, text).toEqual(plain ?? values);
    else {
      const changed = PATHS.filter((path) => !jsonEqual(at(value, path), at(values, path)));
      for (const path of changed) {
        // The slip may have ended a value early, or have cost a setting its name.
        const found = at(value, path);
        const isSaid = new RegExp(`"${path.at(-1)}": ?$`).test(
          text.slice(0, text.lastIndexOf(JSON.stringify(found), index)),
        );
        expect(found === undefined || isSaid, `${path} in ${text}`).toBe(true);
      }
      expect(new Set(changed.map(([name]) => name)).size, text).toBeLessThanOrEqual(1);
    }

    await settings.set('added', 1);
    await settings.close();
    const isKeptAside = [...files].some(
      ([name, bytes]) => name.includes('.corrupt-') && `${bytes}` === text,
    );
    const bare = (each) => each.replace(/[\s,]/g, '');
    const written = `${files.get(PATH)}`.replace(/"added": ?1/, '');
    if (!isKeptAside) expect(bare(written), text).toBe(bare(text));
    expect(open(files).value, text).toEqual({ ...value, added: 1 });
  });
  await fc.assert(property, runs(600, 100_000));
});
