// One contender in a process of its own, so that nobody else pays for its heap or its garbage.
import fs from 'node:fs';
import path from 'node:path';
import { CONTENDERS } from './contenders/index.js';
import { Model } from './data.js';
import { untilIdle } from './quiet.js';
import { SCENARIOS } from './scenarios/index.js';

const [name, size, folder] = process.argv.slice(2);
const contender = CONTENDERS[name];
const run = {
  file: path.join(folder, contender.file ?? 'store.json'),
  model: new Model(Number(size)),
  async open() {
    run.store = await run.module.open(run.file, contender.options);
  },
};

const commands = {
  /** Writes the starting file, and returns its size. */
  async seed() {
    await run.open();
    await run.store.putAll(run.model.initial());
    await run.store.close();
    return fs.statSync(run.file).size;
  },
  load() {},
  open: run.open,
  async turn(scenario) {
    const samples = await SCENARIOS[scenario].turn(run);
    if (contender.options?.writeDelay) await run.store.flush();
    return samples;
  },
  async warmUp(scenario) {
    run.isWarmUp = true;
    await commands.turn(scenario);
    run.isWarmUp = false;
  },
  /** Runs before `close`, which must not be what saves an acknowledged write. */
  async check() {
    if (run.store.check) await run.store.check();
    else run.model.check(run.module.readBack(run.file));
  },
  async close() {
    await run.store.close();
  },
};

process.on('disconnect', () => process.exit());
process.on('message', async ({ command, argument }) => {
  try {
    run.module ??= await import(`./contenders/${contender.module}.js`);
    const answer = await commands[command](argument);
    await untilIdle();
    process.send({ answer });
  } catch (error) {
    process.send({ error: error.stack });
  }
});
