export default function addUp(cells, job) {
  job.target = cells.length;
  let sum = 0;
  for (const cell of cells) {
    job.signal.throwIfAborted();
    if (Number.isNaN(Number(cell))) job.log(`Skipped ${cell}`);
    else sum += Number(cell);
    job.tick();
  }
  return sum;
}
