import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { checkOutputFlags, outputNotice } from '../../src/cli/output-flags.js';
import { writeTable } from '../files/writers/support.js';
import { threadboard } from '../support/cli.js';
import { tempFolder } from '../support/files.js';
import { TASKS } from '../support/pools.js';

const ECHO = ['run', TASKS, '--name', 'echo', '--mode', 'silent', '-c', '1'];

describe('a table that was read with semicolons', () => {
  async function convert(...flags: string[]) {
    const cwd = tempFolder();
    writeFileSync(join(cwd, 'in.csv'), 'name;phone;amount\nZoë;+15550100;19\n');
    writeFileSync(join(cwd, 'w.mjs'), 'export default (row) => ({ share: row.amount / 8 })');
    const args = ['run', 'w.mjs', '-i', 'in.csv', '--format', 'csv', '--output-format', 'csv'];
    return threadboard([...args, '--mode', 'silent', '-c', '1', ...flags], { cwd });
  }

  test('is written with commas, and a notice names the flags that change it', async () => {
    const { stdout, stderr } = await convert();
    expect(stdout).toBe("name,phone,amount,ok,share,error\nZoë,'+15550100,19,true,2.375,\n");
    expect(stderr).toContain(`--output-delimiter ";" --decimal-comma`);
  });

  test('can be written as a German spreadsheet reads it, with phone numbers as they are', async () => {
    expect(await convert('--output-delimiter', ';', '--decimal-comma', '--no-escape-formulas')).toMatchObject(
      {
        stdout: 'name;phone;amount;ok;share;error\nZoë;+15550100;19;true;2,375;\n',
        stderr: '',
      },
    );
  });
});

describe('--output-format json', () => {
  const JSON_ARRAY = [...ECHO, '--format', 'jsonl', '--output-format', 'json'];
  const line = (index: number) => `{"index":${index},"item":${index},"ok":true,"value":${index}}`;

  test.each([
    ['results', '0\n1\n2\n', 0, `[\n${line(0)},\n${line(1)},\n${line(2)}\n]\n`],
    ['no items', '', 0, '[]\n'],
    ['a bad line of input', '0\n{\n', 2, `[\n${line(0)}\n]\n`],
  ])('writes one array for %s', async (_case, input, code, stdout) => {
    expect(await threadboard(JSON_ARRAY, { input })).toMatchObject({ code, stdout });
  });

  test('is named in a notice when JSON Lines go to a .json file', async () => {
    const path = join(tempFolder(), 'out.JSON');
    const { stderr } = await threadboard([...ECHO, '--format', 'jsonl', '-o', path], { input: '0\n' });
    expect(stderr).toContain('--output-format json');
    expect(readFileSync(path, 'utf8')).toBe(`${line(0)}\n`);
  });
});

test('a spreadsheet is refused as the output, before any work', async () => {
  const cwd = tempFolder();
  expect(await threadboard([...ECHO, 'a', '-o', 'out.xlsx'], { cwd })).toMatchObject({
    code: 2,
    stderr:
      'threadboard: Cannot write out.xlsx: .xlsx is not supported. Use -o out.csv, which spreadsheets open\n',
  });
  expect(existsSync(join(cwd, 'out.xlsx'))).toBe(false);
});

test.each([';;', '.'])('--output-delimiter %j is refused', async (delimiter) => {
  const { stderr } = await threadboard([...ECHO, 'a', '--output-delimiter', delimiter]);
  expect(stderr).toContain('Expected `--output-delimiter` to be tab, or one character');
});

test.each([
  [{ output: 'a.ODS' }, 'Use -o a.csv'],
  [{ output: 'a.csv.zst' }, 'Use a name that ends in .gz'],
  [{ output: 'a.parquet.gz' }, '.parquet is not supported'],
  [{ output: 'a.parquet' }, '.parquet is not supported'],
  [{ decimalComma: true }, '--decimal-comma applies only to a table'],
  [{ outputDelimiter: ';', output: 'a.txt' }, '--output-delimiter applies only to a table'],
  [{ escapeFormulas: false }, '--no-escape-formulas applies only to a table'],
])('%j is refused', (flags, message) => {
  expect(() => checkOutputFlags(flags)).toThrow(message);
});

test('a named format is written to a file of any name, with a notice unless it is raw', () => {
  const notices = (['csv', 'raw'] as const).map((outputFormat) => {
    checkOutputFlags({ output: 'a.xls', outputFormat });
    return outputNotice({ output: 'a.xls', outputFormat }, undefined);
  });
  expect(notices).toEqual([expect.stringContaining('is no real .xls file'), undefined]);
  expect(outputNotice({ output: 'a.json', outputFormat: 'jsonl' }, ';')).toBeUndefined();
});

test.each([
  [',', '0,true,"-1,5","1,5e-7",3,1.10,[0.5],'],
  ['\t', '0\ttrue\t-1,5\t1,5e-7\t3\t1.10\t[0.5]\t'],
])('a decimal comma changes only numbers, with the delimiter %j', (delimiter, row) => {
  const value = { a: -1.5, b: 1.5e-7, c: 3, text: '1.10', list: [0.5] };
  const table = writeTable([{ index: 0, item: 0, ok: true, value }], undefined, {
    delimiter,
    decimalComma: true,
  });
  expect(table.split('\n')[1]).toBe(row);
});
