// node probe.js PROGRAM [ARGUMENTS...]: runs a program. At exit it reports the peak memory, the main thread's CPU time on
// Linux, and whatever the program has put in `globalThis.figures`. As a preload, it would change how threads start.
import { readFileSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';

/** /proc counts CPU time in hundredths of a second on every Linux. */
const MS_PER_TICK = 10;

function usage() {
  if (process.platform !== 'linux') return { peakMb: process.resourceUsage().maxRSS / 1024 };
  // On Linux, `maxRSS` starts from the parent's value.
  const peakKb = /VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1];
  const stat = readFileSync(`/proc/self/task/${process.pid}/stat`, 'utf8');
  const [user, system] = stat.slice(stat.lastIndexOf(')')).split(' ').slice(12).map(Number);
  return { peakMb: peakKb / 1024, mainThreadMs: (user + system) * MS_PER_TICK };
}

process.on('exit', () => {
  writeFileSync(process.env.BENCH_FIGURES, JSON.stringify({ ...usage(), ...globalThis.figures }));
});

process.argv.splice(1, 2, resolve(process.argv[2]));
await import(pathToFileURL(process.argv[1]));
