import { fork } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { createInterface } from 'node:readline';
import { Worker } from 'node:worker_threads';
import { onTestFinished } from 'vitest';
import { bundleScript } from '../support/bundle.js';

/** Ways to run a job of child.js. Call it at the top of a test file. */
export function children() {
  const script = bundleScript('test/durability/child.js');

  function inProcess(job, file, options = {}, execArgv = []) {
    const child = fork(script, [job, file, JSON.stringify(options)], { execArgv, silent: true });
    let stderr = '';
    child.stderr.on('data', (text) => {
      stderr += text;
    });
    const ended = once(child, 'close').then(([code, signal]) => ({ code, signal, stderr }));
    const kill = (signal = 'SIGKILL') => child.kill(signal);
    const handle = { ended, kill, go: () => child.send('go') };
    return follow(handle, createInterface({ input: child.stdout }), 'line');
  }

  function inThread(job, file, options = {}) {
    const worker = new Worker(script, { workerData: [job, file, JSON.stringify(options)] });
    const ended = once(worker, 'exit').then(([code]) => ({ code, signal: null, stderr: '' }));
    const handle = { ended, kill: () => worker.terminate(), go: () => worker.postMessage('go') };
    return follow(handle, worker, 'message');
  }

  return { inProcess, inThread };
}

/** What a child that ends by itself, with nothing to complain of, gives as `ended`. */
export const CLEAN_END = { code: 0, signal: null, stderr: '' };

/** Adds the `lines` that a child has said, and `said(count)` to wait for that many. */
function follow(handle, source, event) {
  const lines = [];
  const news = new EventEmitter();
  source.on(event, (line) => news.emit('line', lines.push(String(line))));
  onTestFinished(async () => {
    handle.kill();
    await handle.ended;
  });
  async function said(count = 1) {
    while (lines.length < count) {
      const end = await Promise.race([once(news, 'line').then(() => {}), handle.ended]);
      if (end && lines.length < count) throw new Error(`It ended early: ${JSON.stringify(end)}`);
    }
  }
  return { ...handle, lines, said };
}
