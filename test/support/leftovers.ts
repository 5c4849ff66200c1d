import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { tempFolder } from './files.js';

/** It may leave out a process whose command line lacks `text`. */
function listProcesses(text: string) {
  if (process.platform !== 'linux') {
    const rows = execFileSync('ps', ['-Aww', '-o', 'pid=', '-o', 'stat=', '-o', 'args='], {
      encoding: 'utf8',
    });
    return [...rows.matchAll(/^ *(\d+) +(\S)\S* +(.*)/gm)].map(([, pid, state, line]) => ({
      pid: +pid,
      state,
      line,
    }));
  }
  return readdirSync('/proc')
    .filter(Number)
    .flatMap((pid) => {
      try {
        const line = readFileSync(`/proc/${pid}/cmdline`, 'utf8').replaceAll('\0', ' ');
        if (!line.includes(text)) return [];
        const state = /.*\) (\S)/s.exec(readFileSync(`/proc/${pid}/stat`, 'utf8'))[1];
        return { pid: +pid, state, line };
      } catch {
        return [];
      }
    });
}

/** A folder with a `sleep` of its own, and the living processes whose command lines name that folder. */
export function watchedFolder() {
  const folder = tempFolder();
  const sleep = join(folder, 'sleep');
  symlinkSync(execFileSync('sh', ['-c', 'command -v sleep'], { encoding: 'utf8' }).trim(), sleep);
  const left = () => listProcesses(folder).filter(({ line }) => line.includes(folder));
  const sleepers = () => left().filter(({ line }) => line.startsWith(sleep));
  onTestFinished(() => {
    for (const { pid } of sleepers()) process.kill(pid, 'SIGKILL');
  });
  return { folder, sleep, left, sleepers };
}
