// Every `ts` or `tsx` block in the manual is a module. All are type-checked against a fresh build, and those
// not marked `no-run` are run. In those, `expression; // => value` is asserted. A block that starts with a
// file's name, as in `// storage.ts`, can be imported by the others on its page.

import { execFile } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { transformSync } from 'esbuild';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { readJson, root, tempFolder } from '../support/index.js';

const pages = [
  'README.md',
  'CONTRIBUTING.md',
  'CHANGELOG.md',
  'bench/README.md',
  'test/android/README.md',
  ...['docs', 'docs/guides']
    .filter((folder) => fs.existsSync(path.join(root, folder)))
    .flatMap((folder) =>
      fs.readdirSync(path.join(root, folder)).map((name) => `${folder}/${name}`),
    ),
]
  .filter((page) => page.endsWith('.md'))
  .map((page) => ({ page, text: fs.readFileSync(path.join(root, page), 'utf8') }));

const samples = pages.flatMap(({ page, text }) =>
  [...text.matchAll(/^```(tsx?)( no-run)?\n(.*?)^```/gms)].map((match) => ({
    name: `${page.replace(/^docs\/|\.md$/g, '').replace('/', '-')}-line-${text.slice(0, match.index).split('\n').length}`,
    language: match[1],
    runs: !match[2],
    code: match[3],
    page,
  })),
);

const node = (args, options) =>
  promisify(execFile)(process.execPath, args, options).catch((error) => {
    throw new Error(error.stdout + error.stderr);
  });
const tsc = (...args) => node([path.join(root, 'node_modules/typescript/bin/tsc'), ...args]);

// A copy of the package, in which the samples reach it by its own name. It sits inside the
// repository, so that they also find the development dependencies.
let project = '';
beforeAll(async () => {
  fs.mkdirSync(path.join(root, '.data'), { recursive: true });
  project = fs.mkdtempSync(path.join(root, '.data', 'docs-'));
  fs.copyFileSync(path.join(root, 'package.json'), path.join(project, 'package.json'));
  await node([path.join(root, 'scripts/build.js'), path.join(project, 'dist')]);
});
afterAll(() => fs.rmSync(project, { recursive: true, force: true }));

test('every sample compiles', async () => {
  expect(samples.length).toBeGreaterThan(0);
  for (const { name, language, code, page } of samples) {
    const folder = path.join(project, 'samples', page);
    const file = /^\/\/ (\w+\.tsx?)\n/.exec(code)?.[1] ?? `${name}.${language}`;
    fs.mkdirSync(folder, { recursive: true });
    fs.writeFileSync(path.join(folder, file), `${code}export {};\n`);
  }
  // React Native is too large to install for a few components.
  fs.writeFileSync(
    path.join(project, 'react-native.d.ts'),
    `declare module 'react-native' {
      export function Switch(props: { value: boolean; onValueChange(value: boolean): Promise<void> | void }): null;
      export function Button(props: { title: string; onPress(): void }): null;
      export function Text(props: { children?: import('react').ReactNode }): null;
      export function View(props: { style?: object; children?: import('react').ReactNode }): null;
      export const Alert: { alert(title: string): void };
    }
    declare module 'react-native-file-access' {
      export const Dirs: { DocumentDir: string };
      export const FileSystem: {
        exists(path: string): Promise<boolean>;
        stat(path: string): Promise<{ size: number; type: 'directory' | 'file' }>;
        readFile(path: string, encoding?: 'utf8' | 'base64'): Promise<string>;
        writeFile(path: string, data: string, encoding?: 'utf8' | 'base64'): Promise<void>;
        mkdir(path: string): Promise<string>;
        mv(source: string, target: string): Promise<void>;
        unlink(path: string): Promise<void>;
        ls(path: string): Promise<string[]>;
      };
    }`,
  );
  const {
    rootDir: _in,
    outDir: _out,
    ...options
  } = readJson(path.join(root, 'tsconfig.json')).compilerOptions;
  const config = {
    compilerOptions: {
      ...options,
      // Apps are bundled, and import their own files with no extension.
      module: 'preserve',
      noEmit: true,
      declaration: false,
      jsx: 'react-jsx',
    },
    include: ['*.ts', 'samples'],
  };
  fs.writeFileSync(path.join(project, 'tsconfig.json'), JSON.stringify(config));
  expect((await tsc('-p', project)).stdout).toBe('');
});

function run(name, code, loader = 'ts') {
  const checked = code.replace(/^( *)(.+); \/\/ => (.+)$/gm, '$1assertSame($2, $3);');
  const script = path.join(project, `${name}.js`);
  const prelude = "import { deepStrictEqual as assertSame } from 'node:assert';\n";
  fs.writeFileSync(
    script,
    transformSync(prelude + checked, { loader, jsx: 'automatic', target: 'node20' }).code,
  );
  const home = tempFolder();
  const homes = [
    'HOME',
    'USERPROFILE',
    'APPDATA',
    'LOCALAPPDATA',
    'XDG_DATA_HOME',
    'XDG_CONFIG_HOME',
    'TMPDIR',
    'TEMP',
  ];
  const env = { ...process.env, ...Object.fromEntries(homes.map((variable) => [variable, home])) };
  return node([script], { cwd: home, env }).then((output) => ({ ...output, home }));
}

test.each(samples.filter(({ runs }) => runs))('$name runs', async ({ name, code, language }) => {
  await expect(run(name, code, language)).resolves.toBeDefined();
});

test('a sample that claims a wrong value fails', async () => {
  await expect(run('wrong', '1 + 1; // => 3\n')).rejects.toThrow('AssertionError');
});

test('the README shows the file that its sample writes', async () => {
  // On Node, `appName` and `cipher` do what Electron's `userData` and `safeStorage` do.
  const code = samples[0].code
    .replace("import { app } from 'electron';", 'const app = { whenReady: async () => {} };')
    .replace("} from 'typed-cache-json/electron'", ", aesGcmCipher } from 'typed-cache-json'")
    .replace('settings: {', "appName: 'notes', cipher: aesGcmCipher(new Uint8Array(32)), $&");
  const { home } = await run('readme', code);
  const file = fs
    .readdirSync(home, { recursive: true })
    .find((name) => name.endsWith('settings.json'));
  const [, shown] = /^```json\n(.*?)^```/ms.exec(pages[0].text);
  expect(fs.readFileSync(path.join(home, file), 'utf8')).toBe(shown);
});

test("the example keeps its settings for a second run, which purges the first one's tip", async () => {
  const script = path.join(project, 'example.js');
  fs.copyFileSync(path.join(root, 'examples/basic.js'), script);
  const cwd = tempFolder();
  const first = await node([script], { cwd });
  expect(first.stdout).toMatch(/at start:.*light.*removed 2.*"launches": 1.*"tip-1"/s);
  const second = await node([script], { cwd });
  expect(second.stdout).toMatch(/at start:[^}]*dark.*removed 2.*"launches": 2.*"tip-2"/s);
  expect(second.stdout).not.toContain('tip-1');
});

test('every link between pages leads somewhere', () => {
  const slug = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-');
  const isSound = (page, link) => {
    const [file, anchor] = link.split('#');
    const target = path.join(root, file ? path.join(page, '..', file) : page);
    if (!anchor || !fs.existsSync(target)) return fs.existsSync(target);
    return [...fs.readFileSync(target, 'utf8').matchAll(/^#+ (.+)/gm)].some(
      ([, title]) => slug(title) === anchor,
    );
  };
  const broken = pages.flatMap(({ page, text }) =>
    [...text.matchAll(/\]\((?!https?:)([^)\s]+)\)/g)]
      .filter(([, link]) => !isSound(page, link))
      .map(([, link]) => `${page}: ${link}`),
  );
  expect(broken).toEqual([]);
});
