import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { describe, expect, onTestFinished, test } from 'vitest';
import { OWN_LISTENER } from '../../../src/platforms/node/process/last-listener.js';
import { valuesIn } from '../../backends/json-file/files.js';
import { bundleScript } from '../../support/bundle.js';
import { eventually, fileCache, isWindows, tempFile } from '../../support/index.js';

const script = bundleScript('test/platforms/node/app.js');

async function start(job) {
  const file = tempFile();
  const child = spawn(process.execPath, [script, job, file], { stdio: ['ignore', 'pipe', 2] });
  onTestFinished(() => void child.kill('SIGKILL'));
  let output = '';
  child.stdout.on('data', (text) => {
    output += text;
  });
  const closed = once(child, 'close');
  const said = (line) => eventually(() => expect(output).toContain(line));
  await said('ready');
  async function end(name) {
    child.kill(name);
    const [code, signal] = await closed;
    const lines = output.split('\n').filter((line) => line && line !== 'ready');
    return { ended: signal ?? code, lines, values: valuesIn(file) };
  }
  return { child, said, end };
}

describe.skipIf(isWindows)('at a signal', () => {
  const BOTH = { held: 1, late: 2 };

  test.each([
    ['onceBefore', 0, ['cleaned up'], BOTH],
    ['onceAfter', 0, ['cleaned up'], BOTH],
    ['onceInFront', 0, ['cleaned up'], BOTH],
    ['onceDuringWrites', 0, ['cleaned up'], BOTH],
    ['raiseAgain', 'SIGINT', ['cleaned up'], BOTH],
    ['raiseIfAlone', 'SIGINT', ['listeners: 1, saved: true'], { held: 1 }],
    ['signalExitBefore', 'SIGINT', ['signal-exit: SIGINT'], { held: 1 }],
    ['signalExitAfter', 'SIGINT', ['signal-exit: SIGINT'], { held: 1 }],
  ])("the app's handler acts as it would alone: %s", async (job, ended, lines, values) => {
    expect(await (await start(job)).end('SIGINT')).toEqual({ ended, lines, values });
  });

  test.each(['SIGHUP', 'SIGUSR2'])('%s saves, and still ends the process', async (name) => {
    expect(await (await start('hold')).end(name)).toMatchObject({
      ended: name,
      values: { held: 1 },
    });
  });

  test('a second one saves what was written since the first', async () => {
    const app = await start('secondSignal');
    app.child.kill('SIGINT');
    await app.said('ignored');
    expect(await app.end('SIGINT')).toMatchObject({ ended: 'SIGINT', values: BOTH });
  });

  test("the last save follows the app's exit listeners", async () => {
    const end = await (await start('exitListener')).end('SIGUSR1');
    expect(end).toEqual({ ended: 4, lines: ['saved: false'], values: { held: 1 } });
  });

  test.runIf(process.platform === 'linux')('a plain write has left native handlers', async () => {
    const { lines } = await (await start('plainWrite')).end('SIGTERM');
    expect(lines).toEqual(['native handlers kept: true']);
  });
});

describe('listeners on the process', () => {
  const counts = () => process.eventNames().map((name) => [name, process.listenerCount(name)]);

  function recordAdded() {
    const added = [];
    const record = (name) => added.push(name);
    process.on('newListener', record);
    onTestFinished(() => void process.off('newListener', record));
    return added;
  }

  test.each([{}, { journal: true }])(
    'a plain write adds none for a signal: %j',
    async (options) => {
      const added = recordAdded();
      const cache = await fileCache(options);
      await cache.put('a', 1);
      await cache.update('a', (n) => n + 1);
      await cache.close();
      expect(added.filter((name) => name.startsWith('SIG'))).toEqual([]);
    },
  );

  test('caches share them, and leave none for a signal once nothing is held', async () => {
    const before = counts();
    const signals = process.listenerCount('SIGTERM');
    const caches = [await fileCache({ writeDelay: '1h' }), await fileCache({ writeDelay: '1h' })];
    expect(process.listenerCount('SIGTERM')).toBe(signals);
    for (const cache of caches) await cache.put('a', 1);
    expect(process.listenerCount('SIGTERM')).toBe(signals + 1);
    await caches[0].flush();
    expect(process.listenerCount('SIGTERM')).toBe(signals + 1);
    await caches[1].flush();
    expect(process.listenerCount('SIGTERM')).toBe(signals);
    for (const cache of caches) await cache.close();
    expect(counts()).toEqual(before);
  });

  test("an app's exit listener leaves process.emit as it was", async () => {
    await fileCache();
    const before = Object.getOwnPropertyDescriptor(process, 'emit');
    const listener = () => {};
    process.on('exit', listener).off('exit', listener);
    await undefined;
    expect(Object.getOwnPropertyDescriptor(process, 'emit')).toEqual(before);
  });

  test('in Electron there is none for a signal', async () => {
    process.versions.electron = '45.0.0';
    onTestFinished(() => void delete process.versions.electron);
    const added = recordAdded();
    await (await fileCache({ writeDelay: '1h' })).put('a', 1);
    expect(process.listeners('exit').some((listener) => OWN_LISTENER in listener)).toBe(true);
    expect(added.filter((name) => name.startsWith('SIG'))).toEqual([]);
  });
});
