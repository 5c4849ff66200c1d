import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { openSync, readFileSync, writeFileSync } from 'node:fs';
import { CLI, range, timed, WORK } from '../common.js';

/** Times the whole command, from a file of items to a file of results, with a new journal and then a full one. */
async function freshThenResumed(total, folder) {
  const items = range(total);
  writeFileSync(`${folder}/items.jsonl`, items.join('\n'));
  const expected = items.map((at) => `{"index":${at},"item":${at},"ok":true,"value":${at * 2}}\n`).join('');
  const run = async () => {
    const args = [CLI, 'run', WORK, '--name', 'double', '--input', 'items.jsonl', '--journal', 'journal'];
    const stdio = ['ignore', openSync(`${folder}/results`, 'w'), 'inherit'];
    const { ms } = await timed(() => execFileSync(process.execPath, args, { cwd: folder, stdio }));
    assert(readFileSync(`${folder}/results`, 'utf8') === expected);
    return ms;
  };
  return { fresh: await run(), resumed: await run() };
}

export const hundredThousand = (folder) => freshThenResumed(100_000, folder);
export const million = (folder) => freshThenResumed(1_000_000, folder);
