import { fileURLToPath } from 'node:url';
import { entries } from '../../../scripts/entries.js';

/** The built file of each entry point, by the name that users import. */
export const entryFiles = new Map(
  entries.map(({ specifier, stem }) => [
    specifier,
    fileURLToPath(new URL(`../../../dist/${stem}.js`, import.meta.url)),
  ]),
);
