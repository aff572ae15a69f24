// Draws time against size, both on log scales, in a panel for each kind of work.
import { CONTENDERS } from './contenders/index.js';
import { count, duration } from './format.js';
import { SIZES } from './scenarios/index.js';

const PANELS = [
  ['meanPut', 'One awaited put (mean)'],
  ['get', 'One get (median)'],
  ['open', 'Open and first get (median)'],
];
/** Colours that stay apart for colour-blind readers. Ours comes last, to be drawn on top. */
const SERIES = [
  { name: 'floor', colour: '#6e7781', dash: '5 4' },
  { name: 'keyv-file', colour: '#cc79a7' },
  { name: 'lowdb', colour: '#e69f00' },
  { name: 'conf', colour: '#d55e00' },
  { name: 'sqlite', colour: '#009e73' },
  { name: 'journal', colour: '#56b4e9', width: 3.5 },
  { name: 'ours', colour: '#0072b2', width: 3.5 },
];
const WIDTH = 900;
const HEIGHT = 430;
const PANEL_WIDTH = WIDTH / PANELS.length;
const TOP = 102;
const BOTTOM = 360;

const at = (number) => number.toFixed(1);
const text = (x, y, content, more = '') =>
  `<text x="${at(x)}" y="${at(y)}" ${more}>${content}</text>`;

function line(points, { colour, dash = 'none', width = 2 }) {
  const path = points.map((point) => point.map(at).join(',')).join(' ');
  const stroke = `stroke="${colour}" stroke-width="${width}" stroke-dasharray="${dash}"`;
  return `<polyline points="${path}" fill="none" ${stroke}/>`;
}

/** The chart as SVG. It has its own background, so a dark page does not swallow its text. */
export function drawChart(results) {
  const caption = 'Time by number of entries. Both scales are logarithmic; lower is faster.';
  const font = 'font-family="system-ui, Helvetica, Arial, sans-serif" font-size="13"';
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${HEIGHT}" viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" ${font} fill="#1f2328">`,
    `<title>${caption}</title>`,
    `<rect x="0.5" y="0.5" width="${WIDTH - 1}" height="${HEIGHT - 1}" rx="8" fill="#fff" stroke="#d0d7de"/>`,
    ...legend(),
    ...PANELS.flatMap(([metric, title], index) => panel(results, metric, title, index)),
    text(WIDTH / 2, HEIGHT - 18, caption, 'text-anchor="middle" fill="#57606a"'),
    '</svg>\n',
  ].join('\n');
}

function legend() {
  return SERIES.toReversed().flatMap((series, index) => {
    const { label, longLabel = label } = CONTENDERS[series.name];
    const [x, y] = [66 + Math.floor(index / 2) * 220, 24 + (index % 2) * 22];
    const sample = [x, x + 24].map((end) => [end, y]);
    return [line(sample, series), text(x + 30, y + 4, longLabel)];
  });
}

function panel(results, metric, title, index) {
  const left = index * PANEL_WIDTH + 66;
  const right = (index + 1) * PANEL_WIDTH - 34;
  const sizes = SIZES;
  const figureOf = (name, size) => results[size][name]?.[metric];
  const shown = SERIES.filter(({ name }) => sizes.every((size) => figureOf(name, size) > 0));
  const powers = shown.flatMap(({ name }) => sizes.map((size) => Math.log10(figureOf(name, size))));
  const low = Math.floor(Math.min(...powers));
  const high = Math.ceil(Math.max(...powers));
  const x = (size) =>
    left + ((right - left) * Math.log(size / sizes[0])) / Math.log(sizes.at(-1) / sizes[0]);
  const y = (time) => BOTTOM - ((BOTTOM - TOP) * (Math.log10(time) - low)) / (high - low);

  const parts = [
    text((left + right) / 2, TOP - 18, title, 'text-anchor="middle" font-weight="600"'),
  ];
  for (let power = low; power <= high; power++) {
    const time = Number(`1e${power}`);
    const ends = [left, right].map((end) => [end, y(time)]);
    parts.push(line(ends, { colour: '#e1e4e8', width: 1 }));
    parts.push(text(left - 9, y(time) + 4, duration(time), 'text-anchor="end"'));
  }
  for (const size of sizes)
    parts.push(text(x(size), BOTTOM + 22, count(size), 'text-anchor="middle"'));
  for (const series of shown) {
    const points = sizes.map((size) => [x(size), y(figureOf(series.name, size))]);
    parts.push(line(points, series));
    for (const [cx, cy] of points) {
      parts.push(`<circle cx="${at(cx)}" cy="${at(cy)}" r="3.5" fill="${series.colour}"/>`);
    }
  }
  return parts;
}
