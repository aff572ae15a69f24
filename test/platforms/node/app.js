// An app with signal and exit handlers of its own: `app.js job path`.

import fs from 'node:fs';
import { onExit } from 'signal-exit';
import { openCache } from '../../../src/index.js';

const [job, path] = process.argv.slice(2);
const say = (line) => fs.writeSync(1, `${line}\n`);
const pause = () => new Promise((resolve) => setTimeout(resolve, 20));
const alive = setInterval(() => {}, 1000);
const open = (options) => openCache({ path, ...options });
const saved = () => fs.existsSync(path) && fs.readFileSync(path, 'utf8').includes('"held"');

async function hold() {
  const cache = await open({ writeDelay: '1h' });
  await cache.put('held', 1);
  return cache;
}

/** The usual clean-up: it takes a while, and writes. Then the app has nothing left to do. */
const cleanUp = (getCache) => async () => {
  await pause();
  await getCache().put('late', 2);
  say('cleaned up');
  clearInterval(alive);
};

const jobs = {
  async onceBefore() {
    process.once(
      'SIGINT',
      cleanUp(() => cache),
    );
    const cache = await hold();
  },
  async onceAfter() {
    const cache = await hold();
    process.once(
      'SIGINT',
      cleanUp(() => cache),
    );
  },
  async onceInFront() {
    const cache = await hold();
    process.prependOnceListener(
      'SIGINT',
      cleanUp(() => cache),
    );
  },
  async onceDuringWrites() {
    const cache = await open();
    let isStopped = false;
    process.once('SIGINT', () => cleanUp(() => cache)().then(() => (isStopped = true)));
    await cache.put('held', 1);
    (async () => {
      while (!isStopped) await cache.put('held', 1);
    })();
  },
  async raiseAgain() {
    const cache = await hold();
    process.once('SIGINT', async () => {
      await cleanUp(() => cache)();
      process.kill(process.pid, 'SIGINT');
    });
  },
  async raiseIfAlone() {
    await hold();
    process.on('SIGINT', function onSignal() {
      say(`listeners: ${process.listenerCount('SIGINT')}, saved: ${saved()}`);
      process.off('SIGINT', onSignal).kill(process.pid, 'SIGINT');
    });
  },
  async signalExitBefore() {
    onExit((_code, signal) => void say(`signal-exit: ${signal}`));
    await hold();
  },
  async signalExitAfter() {
    await hold();
    onExit((_code, signal) => void say(`signal-exit: ${signal}`));
  },
  async secondSignal() {
    const cache = await hold();
    process.once('SIGINT', () => cache.put('late', 2).then(() => say('ignored')));
  },
  async exitListener() {
    await hold();
    process.on('exit', () => say(`saved: ${saved()}`));
    process.on('SIGUSR1', () => process.exit(4));
  },
  hold,
  async plainWrite() {
    // Node catches SIGTERM natively at its start, as Electron does.
    const caught = () => /SigCgt:.*/.exec(fs.readFileSync('/proc/self/status', 'utf8'))[0];
    const cache = await open();
    const before = caught();
    await cache.put('held', 1);
    say(`native handlers kept: ${caught() === before}`);
  },
};

await jobs[job]();
say('ready');
