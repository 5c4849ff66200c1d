// Draws the rows that have a `headline` as bars. Every bar says how many times as fast threadboard is.
const WIDTH = 760;
const BARS_LEFT = 290;
const BARS_WIDTH = 400;
const TOP = 56;
const ROW_HEIGHT = 46;
const BAR_HEIGHT = 22;

const STYLE = `
  text { font: 14px system-ui, sans-serif; fill: #1f2328 }
  .title, .value { font-weight: 600 }
  .note { font-size: 12px; fill: #59636e }
  .bar { fill: #54aeff }
  line { stroke: #1f2328 }`;

const escapeXml = (text) => text.replace(/[<>&]/g, (character) => `&#${character.charCodeAt(0)};`);
const text = (x, y, content, style = 'label') =>
  `<text x="${x}" y="${y}" class="${style}">${escapeXml(content)}</text>`;

/** A row with an upper limit is our time divided by the other's, so its speed-up is the inverse. */
function toSpeedup({ headline: [task, baseline], value, min, max, atMost }) {
  if (atMost === undefined) return { task, baseline, value, min, max };
  return { task, baseline, value: 1 / value, min: 1 / max, max: 1 / min };
}

/** The chart as SVG. `machine` says where the rows were measured. */
export function drawChart(rows, machine) {
  const bars = rows.map(toSpeedup).sort((a, b) => b.value - a.value);
  const longest = Math.max(1, ...bars.map(({ max }) => max));
  const xOf = (speedup) => Math.round(BARS_LEFT + (speedup / longest) * BARS_WIDTH);
  const bottom = TOP + bars.length * ROW_HEIGHT;
  const height = bottom + 50;
  const shapes = bars.flatMap(({ task, baseline, value, min, max }, at) => {
    const middle = TOP + (at + 0.5) * ROW_HEIGHT;
    return [
      text(16, middle - 2, task),
      text(16, middle + 14, `against ${baseline}`, 'note'),
      `<rect x="${BARS_LEFT}" y="${middle - BAR_HEIGHT / 2}" width="${xOf(value) - BARS_LEFT}" height="${BAR_HEIGHT}" class="bar"/>`,
      `<line x1="${xOf(min)}" x2="${xOf(max)}" y1="${middle}" y2="${middle}"/>`,
      text(xOf(max) + 8, middle + 5, `${value.toFixed(1)}×`, 'value'),
    ];
  });
  const title = 'How many times as fast threadboard is, with 2 threads';
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" width="${WIDTH}" role="img">`,
    `<title>${title}</title>`,
    `<style>${STYLE}\n</style>`,
    `<rect width="${WIDTH}" height="${height}" rx="6" fill="#fff"/>`,
    text(16, 28, title, 'title'),
    ...shapes,
    `<line x1="${xOf(1)}" x2="${xOf(1)}" y1="${TOP}" y2="${bottom}" stroke-dasharray="3 3"/>`,
    text(xOf(1) - 34, TOP - 6, 'same speed', 'note'),
    text(
      16,
      bottom + 20,
      'Longer is better. A bar is the median, and its line is the range of the repeats.',
      'note',
    ),
    text(16, bottom + 36, machine, 'note'),
    '</svg>\n',
  ].join('\n');
}
