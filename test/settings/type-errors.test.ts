import path from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { root } from '../support/index.js';

const MISTAKES = [
  ["cache.put('k', new Date())", 'pass a codec'],
  ["cache.put('k', { at: new Date() }, { ttl: '1h' })", 'pass a codec'],
  ["cache.safe.put('k', new Map())", 'pass a codec'],
  ["cache.put('k', new (class User { name = ''; greet() {} })())", 'pass a codec'],
  ["cache.putMany([['k', new Date()]])", 'pass a codec'],
  ["cache.safe.putMany([['k', { at: new Date() }]])", 'pass a codec'],
  ["settings.set({ recent: ['a'] })", 'Write [] as string[]'],
  ["settings.set('recent', ['a'])", 'Write [] as string[]'],
  ["settings.update(() => ({ recent: ['a'] }))", 'Write [] as string[]'],
  ["settings.set('user', 'Ana')", 'Write null as string | null'],
  ["settings.set('usr', null)", '"user"'],
  ["settings.set('usr', 'Ana')", 'Correct the name, or add it to the defaults'],
];

test('a common mistake gets one line from the compiler, which says what to do', () => {
  const file = path.join(root, 'src', 'mistakes.ts').replaceAll(path.sep, '/');
  const text = `
    declare const cache: import('./cache/typed-cache.js').TypedCache;
    declare const settings: import('./settings/types.js').Settings<{ recent: never[]; user: null }>;
    ${MISTAKES.map(([code]) => code).join(';\n')}`;
  const options = { strict: true, types: [], lib: ['lib.es2022.d.ts'] };
  const host = ts.createCompilerHost(options);
  const readFile = host.readFile;
  host.readFile = (name) => (name === file ? text : readFile(name));
  const program = ts.createProgram([file], options, host);
  const messages = program
    .getSemanticDiagnostics(program.getSourceFile(file))
    .map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n'));
  expect(messages).toEqual(MISTAKES.map(([, advice]) => expect.stringContaining(advice)));
  expect(messages.filter((message) => message.includes('\n') || message.length > 200)).toEqual([]);
});
