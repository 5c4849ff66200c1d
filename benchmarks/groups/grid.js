import { ratio } from '../rows.js';

export default {
  cases: ['threadboard', 'piscina', 'poolifier', 'piscinaBatched'],
  repeats: 3,
  rows: ({ threadboard, ...peers }) =>
    Object.keys(threadboard)
      .filter((cell) => cell.includes(','))
      .map((cell) => {
        const [[best, { [cell]: us }]] = Object.entries(peers).sort(([, a], [, b]) => a[cell] - b[cell]);
        const remark = `${threadboard[cell].toFixed(2)} µs against ${us.toFixed(2)}, ${best}`;
        return ratio(`${cell}: time against the best peer's`, threadboard[cell] / us, { remark });
      }),
};
