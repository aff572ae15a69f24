// The hooks on the older Reacts that the package allows, and on the newest.

import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { tempFolder } from '../support/index.js';
import { bundle, installed, run } from './support/tools.js';

const aliasOf = (version) => ({
  react: installed(`react-${version}`),
  'react-dom': installed(`react-dom-${version}`),
});

test.each(['18', '19.1', 'newest'])(
  'on React %s, a component that is removed under a Suspense fallback leaves no subscription',
  async (version) => {
    const alias = version === 'newest' ? {} : aliasOf(version);
    const script = path.join(tempFolder(), 'suspense.cjs');
    fs.writeFileSync(script, await bundle('suspense.js', { platform: 'node', alias }));
    const { mounted, left } = JSON.parse(await run(process.execPath, [script]));
    expect(mounted).toEqual({ shown: 'dark', subscriptions: 50 });
    expect(left).toBe(0);
  },
);
