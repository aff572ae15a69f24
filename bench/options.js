import { parseArgs } from 'node:util';
import { CONTENDERS } from './contenders/index.js';
import { SCENARIOS } from './scenarios.js';

const SIZES = [100, 10_000, 100_000];
/** Some peers' files would pass the longest string that Node can hold. */
const LARGEST_SIZE = 500_000;
const SCENARIO_NAMES = [...Object.keys(SCENARIOS), 'bundle'];
const CONTENDER_NAMES = Object.keys(CONTENDERS);

export const USAGE = `Usage: npm run bench -- [options]

  --only a,b        ${SCENARIO_NAMES.join(', ')}
  --contenders a,b  ${CONTENDER_NAMES.join(', ')}
  --sizes n,n       entries in the store (default ${SIZES.join(',')})
  --rounds n        turns for each contender (default 7, and fewer above 10000 entries)
  --write           after a full run, update docs/performance.md and docs/performance.svg
  --help

Example: npm run bench -- --only put --sizes 100 --contenders ours,floor`;

/** Reads the command line, and throws an error that says what is wrong with it. */
export function readOptions(args) {
  const list = { type: 'string', multiple: true };
  const flag = { type: 'boolean' };
  const { values } = parseArgs({
    args,
    options: {
      only: list,
      contenders: list,
      sizes: list,
      rounds: { type: 'string' },
      write: flag,
      help: flag,
    },
  });
  if (values.write && (values.only || values.contenders || values.sizes)) {
    throw new Error('--write needs a full run: leave out --only, --contenders and --sizes.');
  }
  const sizes = itemsOf(values.sizes)?.map((text) => wholeNumber('--sizes', text, LARGEST_SIZE));
  const options = {
    scenarios: choose('--only', values.only, SCENARIO_NAMES).filter((name) => name !== 'bundle'),
    bundle: itemsOf(values.only)?.includes('bundle') ?? true,
    contenders: choose('--contenders', values.contenders, CONTENDER_NAMES),
    sizes: [...new Set(sizes ?? SIZES)].sort((a, b) => a - b),
    rounds: values.rounds === undefined ? undefined : wholeNumber('--rounds', values.rounds, 100),
    write: values.write,
    help: values.help,
  };
  if (values.only) for (const scenario of options.scenarios) checkRuns(scenario, options);
  return options;
}

const itemsOf = (lists) => lists?.flatMap((list) => list.split(',').map((item) => item.trim()));

function choose(flag, lists, known) {
  const chosen = itemsOf(lists) ?? known;
  const unknown = chosen.find((name) => !known.includes(name));
  if (unknown === undefined) return known.filter((name) => chosen.includes(name));
  throw new Error(`${flag} has no ${JSON.stringify(unknown)}. Choose from ${known.join(', ')}.`);
}

function wholeNumber(flag, text, most) {
  if (/^[1-9]\d*$/.test(text) && Number(text) <= most) return Number(text);
  throw new Error(`${flag} takes whole numbers from 1 to ${most}, not ${JSON.stringify(text)}.`);
}

/** A scenario asked for by name must not be skipped in silence. */
function checkRuns(scenario, { sizes, contenders }) {
  const { minSize = 0, contenders: able } = SCENARIOS[scenario];
  if (sizes.every((size) => size < minSize)) {
    throw new Error(`${scenario} needs a size of at least ${minSize}.`);
  }
  if (!contenders.some((name) => able.includes(name))) {
    throw new Error(`${scenario} needs one of these contenders: ${able.join(', ')}.`);
  }
}
