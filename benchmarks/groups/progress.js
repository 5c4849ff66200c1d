import { amount, ratio, startTable } from '../report.js';

export async function tick({ scaled, compare }) {
  // Each way makes enough reports to take a few tenths of a second.
  const counts = {
    mainTick: 3e6,
    mainIncrement: 3e6,
    threadTick: 1e8,
    threadAtomics: 3e7,
    threadMessage: 2e5,
  };
  const contender = ([way, count]) => [way, { node: () => ['tick.js', way, scaled(count)] }];
  const times = await compare(Object.fromEntries(Object.entries(counts).map(contender)));
  const row = startTable('One report', '`job.tick()`', 'Compared with', 'Its time', 'Ratio');
  const print = (where, ours, name, other) =>
    row(where, amount(ours.ns, 'ns'), name, amount(other.ns, 'ns'), ratio(ours.ns / other.ns, 1, name));
  print('On the main thread', times.mainTick, "cli-progress's `increment()`", times.mainIncrement);
  print('In a worker', times.threadTick, '`postMessage` to a cli-progress bar', times.threadMessage);
  print('In a worker', times.threadTick, '`Atomics.add`, which a timer reads', times.threadAtomics);
}

export async function bytes({ scaled, compare }) {
  const frames = scaled(50);
  const contender = (display) => [display, { node: () => ['bars.js', display, frames] }];
  const runs = await compare(Object.fromEntries(['cliProgress', 'sameLook', 'ownLook'].map(contender)));
  const row = startTable(`8 moving bars in ${frames} frames`, 'Written', 'Over cli-progress');
  const print = (name, { screenBytes }, limit) =>
    row(
      name,
      amount(screenBytes, 'bytes'),
      ratio(screenBytes / runs.cliProgress.screenBytes, limit, 'bytes'),
    );
  print('cli-progress', runs.cliProgress);
  print('threadboard with the same format', runs.sameLook, 0.4);
  print('threadboard with its own look', runs.ownLook);
}
