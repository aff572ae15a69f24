import fs from 'node:fs';

const { exports } = JSON.parse(fs.readFileSync('package.json', 'utf8'));

export default {
  // `/core` comes first, so that what the other entry points share with it is documented there.
  entryPoints: [...new Set([exports['./core'], ...Object.values(exports)])]
    .filter((file) => /\.c?js$/.test(file))
    .map((file) => file.replace('./dist/', 'src/').replace(/js$/, 'ts')),
  out: 'docs/api',
  readme: 'none',
  excludeInternal: true,
  excludeExternals: true,
  disableSources: true,
  validation: { notDocumented: true, notExported: true, invalidLink: true },
  treatWarningsAsErrors: true,
  // These only steer inference. Nobody has to write them.
  intentionallyNotExported: ['Storable', 'ValueIn', 'WithCodec', 'WithoutCodec'],
};
