// Estimates π from random points.
export default function simulate(points, job) {
  job.target = points;
  let inside = 0;
  for (let point = 0; point < points && !job.aborted; point++) {
    if (Math.random() ** 2 + Math.random() ** 2 < 1) inside++;
    job.tick();
  }
  return (4 * inside) / points;
}
