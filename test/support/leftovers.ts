import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { tempFolder } from './files.js';

function listProcesses() {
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
  return readdirSync('/proc').flatMap((pid) => {
    try {
      const state = /.*\) (\S)/s.exec(readFileSync(`/proc/${pid}/stat`, 'utf8'))[1];
      return { pid: +pid, state, line: readFileSync(`/proc/${pid}/cmdline`, 'utf8').replaceAll('\0', ' ') };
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
  const left = () => listProcesses().filter(({ line }) => line.includes(folder));
  const sleepers = () => left().filter(({ line }) => line.startsWith(sleep));
  onTestFinished(() => {
    for (const { pid } of sleepers()) process.kill(pid, 'SIGKILL');
  });
  return { folder, sleep, left, sleepers };
}
