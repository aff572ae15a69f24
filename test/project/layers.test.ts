import fs from 'node:fs';
import path from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { root } from '../support/index.js';

/** From the bottom up. A file may import from its own part, and from any part in a lower layer. */
const LAYERS = [
  ['base'],
  ['codecs', 'backends'],
  ['backends/json-file/format', 'backends/json-file/port.ts', 'backends/decorators'],
  ['backends/json-file/state'],
  ['backends/json-file/disk'],
  ['backends/json-file/options.ts'],
  ['backends/json-file/scheduling'],
  ['backends/json-file/backend.ts'],
  ['cache'],
  ['settings'],
  ['open'],
  ['store'],
  ['core.ts'],
  ['platforms', 'integrations', 'testing'],
  ['index.ts'],
  ['cli'],
];

const source = path.join(root, 'src');
const imports = new Map(
  fs
    .readdirSync(source, { recursive: true })
    .filter((file) => /\.(c?ts|tsx)$/.test(file))
    .map((native) => {
      const file = native.replaceAll(path.sep, '/');
      const { importedFiles } = ts.preProcessFile(fs.readFileSync(path.join(source, file), 'utf8'));
      const targets = importedFiles
        .filter(({ fileName }) => fileName.startsWith('.'))
        .map(({ fileName }) => path.posix.join(file, '..', fileName).replace(/js$/, 'ts'));
      return [file, targets];
    }),
);

const partOf = (file) => LAYERS.flat().findLast((part) => `${file}/`.startsWith(`${part}/`));
const layerOf = (file) => LAYERS.findIndex((parts) => parts.includes(partOf(file)));

test('every file is in a layer', () => {
  expect(imports.get('index.ts')).toContain('core.ts');
  expect([...imports.keys()].filter((file) => !partOf(file))).toEqual([]);
});

test('imports point down the layers', () => {
  const upward = [...imports].flatMap(([file, targets]) =>
    targets
      .filter((target) => partOf(target) !== partOf(file) && layerOf(target) >= layerOf(file))
      .map((target) => `${file} imports ${target}`),
  );
  expect(upward).toEqual([]);
});

test('no import goes in a circle', () => {
  const left = new Map(imports);
  for (let size = -1; size !== left.size; ) {
    size = left.size;
    for (const [file, targets] of left)
      if (!targets.some((target) => left.has(target))) left.delete(file);
  }
  expect([...left.keys()]).toEqual([]);
});
