import assert from 'node:assert/strict';
import { REPORTS, timed, timeMap } from '../common.js';

export async function ticks(options) {
  const count = 300_000_000;
  const [{ ns, value }] = (await timeMap(REPORTS, [count], { name: 'tick', ...options })).result;
  assert.equal(value, count);
  return { ns };
}

export const threadboard = () => ticks();

async function nsEach(count, report) {
  const { ms } = await timed(() => {
    for (let at = 1; at <= count; at++) report(at);
  });
  return { ns: (ms * 1e6) / count };
}

export async function mainThread() {
  const board = new (await import('threadboard')).Board();
  const job = board.job({ target: 5_000_000 });
  const figures = await nsEach(5_000_000, () => job.tick());
  assert.equal(job.value, 5_000_000);
  board.stop();
  return figures;
}

async function increments(count, bar, display) {
  const figures = await nsEach(count, () => bar.increment());
  assert.equal(bar.value, count);
  display.stop();
  return figures;
}

export async function cliProgressSingle() {
  const bar = new (await import('cli-progress')).SingleBar();
  bar.start(5_000_000, 0);
  return increments(5_000_000, bar, bar);
}

export async function cliProgressMulti() {
  const bars = new (await import('cli-progress')).MultiBar();
  return increments(5_000_000, bars.create(5_000_000, 0), bars);
}

export async function listr2() {
  const { Listr } = await import('listr2');
  const task = async (context, row) => {
    context.figures = await nsEach(5000, (at) => {
      row.output = `${at}/5000`;
    });
  };
  return (await new Listr([{ title: 'work', task }]).run()).figures;
}

export async function logUpdate() {
  const { default: update } = await import('log-update');
  return nsEach(5000, (at) => update(`${at}/5000`));
}
