import { chmodSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test } from 'vitest';
import type { InputFlags } from '../../../src/cli/input/flags.js';
import { findPaths } from '../../../src/cli/input/glob.js';
import { openItems } from '../../../src/cli/input/items.js';
import { parseLines, threadboard } from '../../support/cli.js';
import { folderWith } from '../../support/files.js';
import { collect } from '../../support/input.js';
import { TASKS } from '../../support/pools.js';

const ECHO = ['run', TASKS, '--name', 'echo', '--mode', 'silent', '-c', '1'];
const valuesOf = ({ stdout }: { stdout: string }) => parseLines(stdout).map(({ value }) => value);
const open = (flags: InputFlags) => openItems([], flags, () => {});

/** Root may read everything, so the rest of the test runs as another user. */
function stopBeingRoot() {
  if (process.geteuid?.() !== 0) return;
  process.seteuid?.(65534);
  onTestFinished(() => process.seteuid?.(0));
}

describe('--input', () => {
  test('may be repeated, and reads each file in its own format', async () => {
    const cwd = folderWith({ 'a.txt': 'a', 'b.json': '[1,{"b":2}]', 'c.jsonl.gz': gzipSync('[3]\n') });
    const inputs = ['a.txt', '-', 'b.json', 'c.jsonl.gz'].flatMap((name) => ['-i', name]);
    const result = await threadboard([...ECHO, ...inputs], { cwd, input: gzipSync('piped\n') });
    expect(valuesOf(result)).toEqual(['a', 'piped', 1, { b: 2 }, [3]]);
  });

  test('gives each table its own header, and counts all rows', async () => {
    const folder = folderWith({ a: 'x;y\n1;2\n', b: gzipSync('y,z\n3,4\n5,6\n') });
    const input = await open({ format: 'csv', input: [join(folder, 'a'), join(folder, 'b')] });
    expect(await collect(input.items)).toEqual([
      { x: '1', y: '2' },
      { y: '3', z: '4' },
      { y: '5', z: '6' },
    ]);
    expect(input).toMatchObject({ total: 3, columns: ['x', 'y', 'z'], delimiter: ';' });
  });

  test('refuses a missing second file before it reads the first', async () => {
    await expect(open({ input: [TASKS, 'nope'] })).rejects.toThrow('Cannot read nope: there is no such file');
  });

  test('protects every file from --output', async () => {
    const cwd = folderWith({ a: 'a', b: 'b' });
    const { stderr } = await threadboard([...ECHO, '-i', 'a', '-i', 'b', '-o', 'a'], { cwd });
    expect(stderr).toContain('--output would overwrite a, which is the input');
  });
});

describe('--each', () => {
  test('gives every combination of its lists', async () => {
    const result = await threadboard([...ECHO, '--each', 'a', 'a', 'b c', '--each=-x', '--each', 'a', '2']);
    expect(valuesOf(result)).toEqual(
      ['a', 'a', 'b c'].flatMap((first) => [
        [first, '-x', 'a'],
        [first, '-x', '2'],
      ]),
    );
  });

  test('gives plain values for one list, as JSON if asked', async () => {
    expect((await open({ each: [['1', '"a"']], format: 'json' })).items).toEqual([1, 'a']);
  });

  test('knows the total of a product without making it', async () => {
    const { items, total } = await open({ each: Array(12).fill([...'0123456789']) });
    const [, second] = items as Iterable<string[]>;
    expect([total, second.join('')]).toEqual([1e12, '000000000001']);
  });
});

test.each([
  [{ each: [['a']], glob: ['*'] }, 'Give the items with --each or with --glob, not both'],
  [{ each: [['a']], skip: 1 }, '--skip reads --input FILE or standard input, not arguments'],
  [{ input: ['-', '-'] }, 'Standard input can be read only once'],
  [{ glob: ['nope*/'] }, "No folder matches --glob 'nope*/'"],
])('%j is refused', async (flags, message) => {
  await expect(open(flags)).rejects.toThrow(message);
});

describe('--glob', () => {
  test('gives folders for a pattern that ends in a slash', async () => {
    const folder = folderWith({ 'd1/a': '', 'd2/d3/a': '', 'd.txt': '', 'e/a': '' });
    symlinkSync('e', join(folder, 'd4'));
    symlinkSync('d.txt', join(folder, 'd5'));
    const { paths } = await findPaths([`${folder}/d*/`]);
    expect(paths).toEqual(['d1', 'd2', 'd4'].map((name) => `${folder}/${name}/`));
  });

  test.runIf(process.platform === 'linux')(
    'reports names that are not UTF-8, and ends with status 1',
    async () => {
      const cwd = folderWith({ 'a.txt': '', '\ufffd/b.txt': '' });
      const latin1 = (name: string) => Buffer.from(join(cwd, name), 'latin1');
      mkdirSync(latin1('caf\xe9'));
      for (const name of ['caf\xe9/1.txt', 'caf\xe9/2.txt', '\xff.txt', '\xff.md'])
        writeFileSync(latin1(name), '');
      const result = await threadboard([...ECHO, '--glob', '**/*.txt'], { cwd });
      expect([result.code, valuesOf(result)]).toEqual([1, ['a.txt', '\ufffd/b.txt']]);
      expect(result.stderr).toBe(
        '--glob had to skip \\xff.txt: its name is not UTF-8\n--glob had to skip caf\\xe9: its name is not UTF-8\n',
      );
    },
  );

  test.runIf(process.platform !== 'win32')('reports each folder that it needs and cannot read', async () => {
    const locked = ['locked', '.hidden', 'excluded'];
    const folder = folderWith({
      'a.txt': '',
      ...Object.fromEntries(locked.map((name) => [`${name}/b.txt`, ''])),
    });
    symlinkSync('nowhere', join(folder, 'broken.txt'));
    const patterns = [`${folder}/**/*.txt`, `!${folder}/excluded/**`];
    expect((await findPaths(patterns)).problems).toEqual([]);

    chmodSync(folder, 0o755);
    for (const name of locked) chmodSync(join(folder, name), 0);
    onTestFinished(() => {
      for (const name of locked) chmodSync(join(folder, name), 0o755);
    });
    stopBeingRoot();
    expect(await findPaths(patterns)).toEqual({
      paths: [`${folder}/a.txt`],
      problems: [`--glob had to skip ${folder}/locked: permission denied`],
    });
  });

  test.runIf(process.platform !== 'win32')(
    'reports an unreadable folder above the current one only if the pattern needs it',
    async () => {
      const data = folderWith({ 'a.txt': '' });
      const home = folderWith({ 'work/b.txt': '' });
      const start = process.cwd();
      process.chdir(join(home, 'work'));
      chmodSync(data, 0o755);
      chmodSync(home, 0o111);
      onTestFinished(() => {
        chmodSync(home, 0o755);
        process.chdir(start);
      });
      stopBeingRoot();

      for (const folder of [data, `../../${basename(data)}`]) {
        expect(await findPaths([`${folder}/*.txt`])).toEqual({ paths: [`${folder}/a.txt`], problems: [] });
      }
      for (const pattern of ['../*.txt', '../other/*.txt', `../../${basename(home)}*/*.txt`]) {
        expect((await findPaths([pattern])).problems).toEqual(['--glob had to skip ..: permission denied']);
      }
    },
  );
});
