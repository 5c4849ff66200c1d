// node bars.js DISPLAY FRAMES: eight bars fill at different speeds, and each changes in every frame of 100 ms.
import { setTimeout } from 'node:timers/promises';
import cliProgress from 'cli-progress';
import { Board } from 'threadboard';

const [display, frames] = [process.argv[2], Number(process.argv[3])];
const format = '{prefix}  {bar} {percentage}%  {value}/{total}';
const preset = cliProgress.Presets.shades_classic;
const TOTAL = 100_000;
const BARS = Array.from({ length: 8 }, (_, at) => ({ prefix: `worker ${at}`, perFrame: 1999 - at * 111 }));

function onBoard(options) {
  const board = new Board(options);
  const jobs = BARS.map(({ prefix }) => board.job({ prefix, target: TOTAL }));
  return { show: (at, value) => jobs[at].update({ value }), stop: () => board.stop() };
}

const DISPLAYS = {
  sameLook: () => onBoard({ format, preset }),
  ownLook: () => onBoard(),
  cliProgress() {
    const multiBar = new cliProgress.MultiBar({ format, barsize: 20, fps: 10 }, preset);
    const bars = BARS.map(({ prefix }) => multiBar.create(TOTAL, 0, { prefix }));
    return { show: (at, value) => bars[at].update(value), stop: () => multiBar.stop() };
  },
};

const { show, stop } = DISPLAYS[display]();
for (let frame = 1; frame <= frames; frame++) {
  for (const [at, { perFrame }] of BARS.entries()) show(at, frame * perFrame);
  await setTimeout(100);
}
stop();
