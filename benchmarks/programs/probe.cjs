// Preloaded into every measured process. At exit it reports the peak memory, the main thread's CPU time on Linux, and
// whatever the program has put in `globalThis.figures`.
const { readFileSync, writeFileSync } = require('node:fs');
const { isMainThread } = require('node:worker_threads');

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

if (isMainThread) {
  process.on('exit', () => {
    writeFileSync(process.env.BENCH_FIGURES, JSON.stringify({ ...usage(), ...globalThis.figures }));
  });
}
