// Eight bars fill at different speeds for 5 s, and every one changes in each of 10 frames a second.
import { setTimeout } from 'node:timers/promises';
import cliProgressPackage from 'cli-progress';
import { range } from '../common.js';

const { MultiBar, Presets } = cliProgressPackage;
const FRAMES = 50;
const FORMAT = '{prefix}  {bar} {percentage}%  {value}/{total}';
const BARS = range(8).map((at) => ({ prefix: `worker ${at}`, total: 100_000, perFrame: 1999 - at * 111 }));

async function play(show) {
  for (let frame = 1; frame <= FRAMES; frame++) {
    show(BARS.map(({ perFrame }) => frame * perFrame));
    await setTimeout(100);
  }
}

function draw(value, at) {
  const { prefix, total } = BARS[at];
  const filled = Math.floor((value * 20) / total);
  return `${prefix}  ${'█'.repeat(filled).padEnd(20, '░')} ${Math.floor((value * 100) / total)}%  ${value}/${total}`;
}

export async function threadboard() {
  const board = new (await import('threadboard')).Board({ format: FORMAT, preset: Presets.shades_classic });
  const jobs = BARS.map(({ prefix, total }) => board.job({ prefix, target: total }));
  await play((values) => values.map((value, at) => jobs[at].update({ value })));
  board.stop();
}

export async function cliProgress() {
  const display = new MultiBar({ format: FORMAT, barsize: 20, fps: 10 }, Presets.shades_classic);
  const bars = BARS.map(({ prefix, total }) => display.create(total, 0, { prefix }));
  await play((values) => values.map((value, at) => bars[at].update(value)));
  display.stop();
}

export async function logUpdate() {
  const { default: update } = await import('log-update');
  await play((values) => update(values.map(draw).join('\n')));
  update.done();
}

export async function listr2() {
  const { Listr } = await import('listr2');
  const task = (at) => (_context, row) =>
    play((values) => Object.assign(row, { title: draw(values[at], at) }));
  await new Listr(
    BARS.map(({ prefix }, at) => ({ title: prefix, task: task(at) })),
    { concurrent: true },
  ).run();
}
