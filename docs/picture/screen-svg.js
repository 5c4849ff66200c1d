// Draws the lines of an xterm.js buffer as SVG.
export const [CELL_WIDTH, LINE_HEIGHT, MARGIN] = [8, 20, 16];

/** `colors` are the terminal's red, green, yellow, blue, magenta and cyan. */
export const DARK = {
  background: '#1c2128',
  text: '#d7dae0',
  colors: ['#f47067', '#6bc46d', '#daaa3f', '#6cb6ff', '#dcbdfb', '#56d4dd'],
};

/** A terminal draws these to the edges of their cells, and a font may not: their length and their thickness. */
const STROKES = { '━': [1, 4], '╸': [0.5, 4], '─': [1, 1] };

export const xOf = (column) => MARGIN + column * CELL_WIDTH;
export const yOf = (row) => MARGIN + row * LINE_HEIGHT;

function drawCell(cell, x, y, theme) {
  const text = cell.getChars().trim();
  const fill = cell.isFgDefault() ? '' : ` fill="${theme.colors[cell.getFgColor() - 1]}"`;
  const paint = fill + (cell.isDim() ? ' opacity=".55"' : '');
  if (text in STROKES) {
    const [length, thickness] = STROKES[text];
    const size = `width="${length * CELL_WIDTH}" height="${thickness}"`;
    return `<rect x="${x}" y="${y + 10 - Math.floor(thickness / 2)}" ${size}${paint}/>`;
  }
  const weight = cell.isBold() ? ' font-weight="bold"' : '';
  return text && `<text x="${x}" y="${y + 15}"${paint}${weight}>&#${text.codePointAt(0)};</text>`;
}

export function drawLine(line, row, theme = DARK) {
  return Array.from({ length: line.length }, (_, column) =>
    drawCell(line.getCell(column), xOf(column), yOf(row), theme),
  ).join('');
}

/** A picture of `columns` by `rows` cells that holds these elements. */
export function toSvg(title, columns, rows, elements, theme = DARK) {
  const size = `width="${xOf(columns) + MARGIN}" height="${yOf(rows) + MARGIN}"`;
  const font = 'font-family="DejaVu Sans Mono, Menlo, Consolas, monospace" font-size="13"';
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} ${font} fill="${theme.text}" shape-rendering="crispEdges">
<title>${title}</title>
<rect ${size} rx="8" fill="${theme.background}" shape-rendering="auto"/>
${elements.join('\n')}
</svg>
`;
}
