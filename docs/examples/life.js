// Conway's Game of Life. Each row is an array of cells, and the grid is changed in place.
import { setTimeout } from 'node:timers/promises';
import { Lines } from 'threadboard';

const [WIDTH, HEIGHT, ALIVE, DEAD] = [20, 10, '#', '.'];
const grid = Array.from({ length: HEIGHT }, () => Array(WIDTH).fill(DEAD));
grid[0][1] = grid[1][2] = grid[2][0] = grid[2][1] = grid[2][2] = ALIVE;

function next(cells, y, x) {
  const block = [-1, 0, 1].flatMap((down) => [-1, 0, 1].map((right) => cells[y + down]?.[x + right]));
  const alive = block.filter((cell) => cell === ALIVE).length;
  return alive === 3 || (alive === 4 && cells[y][x] === ALIVE) ? ALIVE : DEAD;
}

const lines = new Lines({ data: grid, nested: 'join', showXAxis: true, maxChars: WIDTH });
for (let generation = 0; generation < 24; generation++) {
  await setTimeout(100);
  const before = structuredClone(grid);
  for (const [y, row] of grid.entries()) for (const x of row.keys()) row[x] = next(before, y, x);
}
lines.stop();
