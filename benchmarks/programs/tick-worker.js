/** The ns for each of `count` reports. */
export function timeReports(count, report) {
  const startedAt = performance.now();
  for (let step = 0; step < count; step++) report();
  return ((performance.now() - startedAt) * 1e6) / count;
}

export function tick(count, job) {
  job.target = count;
  return { ns: timeReports(count, () => job.tick()), value: job.value };
}

export const post = ({ count, port }) => timeReports(count, () => port.postMessage(1));

export const add = ({ count, counter }) => timeReports(count, () => Atomics.add(counter, 0, 1));
