// Files of many records, which pass through a journal as ranges.
import { appendFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readItems } from '../../src/files/index.js';
import { map } from '../../src/index.js';
import { parseLines, threadboard } from '../support/cli.js';
import { folderWith } from '../support/files.js';
import { plainBoard, range } from '../support/pools.js';

/** More than the main thread checks itself. */
const COUNT = 6000;

const WORKER = `import { writeFileSync } from 'node:fs';
  const shared = {};
  const unusual = [new Date(5), undefined, Buffer.from('hi'), -0, [shared, shared], 'x'.repeat(5000), '\\u2028\\n'];
  export default (item) => {
    if (item.make) writeFileSync(item.make, '');
    return item.id % 1000 < unusual.length ? unusual[item.id % 1000] : { twice: item.id * 2 };
  };`;

/** Most lines are as `JSON.stringify` writes them. The others spell their items in other ways. */
function lineOf(id: number) {
  const other = [
    `{ "id": ${id}, "name": "\\u00e9", "price": 1.50 }`,
    `{"id":${id},"name":"a","name":"b","7":[{"deep":-0}]}`,
    `{"id":${id},"name":"\u007f🙂","price":1e3}`,
    '{"id":99}',
    'null',
  ];
  return other[id % 97] ?? JSON.stringify({ id, name: `product ${id}`, price: id / 10 });
}

function project(lines = range(COUNT).map(lineOf)) {
  const cwd = folderWith({ 'worker.mjs': WORKER, 'in.jsonl': lines.join('\n') });
  const run = (...args: string[]) =>
    threadboard(['run', 'worker.mjs', '-c', '2', '-i', 'in.jsonl', ...args], { cwd });
  return { cwd, run };
}

test.each(['jsonl', 'csv', 'raw'])(
  '%s output is the same with no journal, a new one and a used one',
  async (format) => {
    const { run } = project();
    const flags = ['--output-format', format];
    const [plain, first] = await Promise.all([run(...flags), run(...flags, '--journal', 'j')]);
    const second = await run(...flags, '--journal', 'j');
    expect(plain.stdout.length).toBeGreaterThan(COUNT * 10);
    expect([first.stdout === plain.stdout, second.stdout === plain.stdout]).toEqual([true, true]);
    expect(second.stderr).toContain(`${COUNT - 62} results reused; 0 new, 0 changed, 62 failed before`);
  },
);

test('a rerun with lines added here and there runs only those, and keeps the order', async () => {
  const lines = range(COUNT).map((id) => `{"id":${id},"name":"item ${id}"}`);
  const isOld = (_: string, id: number) => id % 50 !== 0 && (id < 5000 || id > 5100);
  const { cwd, run } = project(lines.filter(isOld));
  await run('--journal', 'j');
  writeFileSync(join(cwd, 'in.jsonl'), lines.join('\n'));
  const [plain, rerun] = await Promise.all([run(), run('--journal', 'j')]);
  expect(rerun.stdout === plain.stdout).toBe(true);
  expect(rerun.stderr).toContain(`${COUNT - 218} results reused; 218 new`);
});

test('records have the keys of their values, and results keep their types', async () => {
  const lines = range(COUNT)
    .map(lineOf)
    .filter((line) => line !== 'null');
  const { cwd, run } = project(lines);
  await run('--journal', join(cwd, 'j'));
  const { board } = plainBoard();
  const worker = join(cwd, 'worker.mjs');
  const items = lines.map((line) => JSON.parse(line));
  const expected = await map(worker, items, { board });
  for (const input of [items, readItems(join(cwd, 'in.jsonl'))]) {
    expect(await map(worker, input, { board, journal: join(cwd, 'j') })).toStrictEqual(expected);
    expect(board.snapshot().at(-1)?.summary).toBe(`done, ${lines.length} from journal`);
  }
});

test('a late record that names a file is checked, also if its task creates the file', async () => {
  const late = ['{"id":7,"path":"read"}', '{"id":8,"make":"made"}', '{"id":9,"path":"appears"}'];
  const { cwd, run } = project([...range(COUNT).map((id) => `{"id":${id},"name":"item ${id}"}`), ...late]);
  writeFileSync(join(cwd, 'read'), '');
  // The journal lies elsewhere, so that the working folder stays unchanged and its listing is used.
  const journal = ['--journal', join(folderWith({}), 'j')];
  await run(...journal);
  appendFileSync(join(cwd, 'read'), '!');
  rmSync(join(cwd, 'made'));
  writeFileSync(join(cwd, 'appears'), '');
  expect((await run(...journal)).stderr).toContain(`${COUNT} results reused; 0 new, 3 changed`);
});

test('a late bad record ends the input with its line number, after all earlier results', async () => {
  const { run } = project(
    range(COUNT).map((id) => (id === 5000 ? '{"id":' : `{"id":${id},"name":"item ${id}"}`)),
  );
  for (const _ of range(2)) {
    const { code, stdout, stderr } = await run('--journal', 'j');
    expect([code, parseLines(stdout).length]).toEqual([2, 5000]);
    expect(stderr).toContain('Cannot read in.jsonl, line 5001');
  }
});

test('a row that cannot be read never gets the result of an item with the same text', async () => {
  const { cwd } = project();
  writeFileSync(join(cwd, 'in.csv'), 'id,name\n1,a\n2,b\nfooter\n');
  const run = (format: string) =>
    threadboard(['run', 'worker.mjs', '-i', 'in.csv', '--format', format, '--journal', 'j'], { cwd });
  await run('text');
  expect(parseLines((await run('csv')).stdout).map(({ ok }) => ok)).toEqual([true, true, false]);
});
