// Preload this to measure a process. At exit it writes its peak memory in MB to the file `peak` and, on Linux, its main
// thread's CPU time in ms to the file `main-cpu`.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';

const hasProc = existsSync('/proc/self/status');
/** /proc counts CPU time in hundredths of a second on every Linux. */
const MS_PER_TICK = 10;

/** On Linux, `maxRSS` starts from the parent's value. */
const peakKb = () =>
  hasProc
    ? /VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1]
    : process.resourceUsage().maxRSS;

function mainThreadMs() {
  const stat = readFileSync(`/proc/self/task/${process.pid}/stat`, 'utf8');
  const [user, system] = stat.slice(stat.lastIndexOf(')')).split(' ').slice(12).map(Number);
  return (user + system) * MS_PER_TICK;
}

if (isMainThread) {
  process.on('exit', () => {
    writeFileSync('peak', `${peakKb() / 1024}`);
    if (hasProc) writeFileSync('main-cpu', `${mainThreadMs()}`);
  });
}
