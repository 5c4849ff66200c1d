import { closeSync, existsSync, linkSync, openSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { parse } from 'csv-parse/sync';
import { describe, expect, test } from 'vitest';
import { workerDataOf } from '../../src/cli/data.js';
import { writeTable } from '../files/writers/support.js';
import { ACT, CLI, parseLines, startThreadboard, threadboard, toJsonLines } from '../support/cli.js';
import { fixture, tempFolder } from '../support/files.js';
import { range, TASKS } from '../support/pools.js';
import { run, start, until } from '../support/process.js';

const QUOTE = ['run', fixture('quote.js'), '--mode', 'silent', '-c', '1'];
const ECHO = ['run', TASKS, '--name', 'echo', '--mode', 'silent', '-c', '1'];

function folderWith(files: Record<string, string>) {
  const cwd = tempFolder();
  for (const [name, content] of Object.entries(files)) writeFileSync(join(cwd, name), content);
  return { cwd, read: (name: string) => readFileSync(join(cwd, name), 'utf8') };
}

function tableOf(pairs: [item: unknown, value: unknown][], columns?: string[]) {
  return writeTable(
    pairs.map(([item, value], index) => ({ index, item, ok: true, value })),
    columns,
  );
}

describe('a table of results', () => {
  test('has the item, ok, every field of any result, and the error', async () => {
    const { cwd, read } = folderWith({ 'in.csv': 'name;2024;amount\nZoë;a;-10\nBo;b;n/a\nAda;c;200\n' });
    const flags = ['-i', 'in.csv', '--format', 'csv', '--set', 'rate=0.5', '-o', 'out.csv'];
    expect(await threadboard([...QUOTE, ...flags], { cwd })).toMatchObject({ code: 1, stdout: '' });
    expect(read('out.csv').split('\n')).toEqual([
      '\ufeffname,2024,amount,ok,tax,note,error',
      'Zoë,a,-10,true,-5,,',
      'Bo,b,n/a,false,,,The amount is not a number',
      "Ada,c,200,true,100,'=1+1,",
      '',
    ]);
  });

  test.each<[string, [unknown, unknown][], string[] | undefined, string]>([
    [
      'plain values',
      [
        ['a', 1n],
        [[1, 2], undefined],
      ],
      undefined,
      'item,ok,value,error\na,true,1,\n"[1,2]",true,,\n',
    ],
    ['rows with no header', [[['a', 'b'], null]], [], 'item.1,item.2,ok,error\na,b,true,\n'],
    ['no rows', [], ['a', '', 'b'], 'a,b,ok,error\n'],
    [
      'names that are taken',
      [
        [
          { a: 1, ok: 2, 'value.a': 3 },
          { a: 4, error: 5 },
        ],
      ],
      undefined,
      'a,item.ok,value.a,ok,value.value.a,value.error,error\n1,2,3,true,4,5,\n',
    ],
    [
      'values that are not text',
      [[0, { date: new Date(0), bytes: Buffer.from('hi'), set: new Set([1]), nan: Number.NaN }]],
      undefined,
      'item,ok,date,bytes,set,nan,error\n0,true,1970-01-01T00:00:00.000Z,aGk=,[1],NaN,\n',
    ],
  ])('with %s', (_case, pairs, columns, text) => {
    expect(tableOf(pairs, columns)).toBe(text);
  });

  test('keeps formulas as text, in the header too, and negative numbers as numbers', () => {
    const formulas = ['=1+1', '+49 30', '-1+1', '@SUM(A1)', '\t=1', ' =1', '＝1'];
    const others = ['-12.50', '-1,5', '-1e-7', 'a;=1', 'two\r\n"lines"'];
    const rows = parse(tableOf([...formulas, ...others].map((text) => [0, { '=a': text }])));
    expect(rows.map((row) => row[2])).toEqual([...['=a', ...formulas].map((text) => `'${text}`), ...others]);
  });

  test('gets back the rows that waited on disk', () => {
    const pairs = range(3000).map((n): [number, object] => [
      n,
      { [n < 2999 ? 'text' : 'late']: `${'é'.repeat(999)}${n}` },
    ]);
    expect(parse(tableOf(pairs), { columns: true })).toEqual(
      pairs.map(([n, value]) => ({ item: `${n}`, ok: 'true', text: '', late: '', error: '', ...value })),
    );
  });

  test('puts a result in one cell when its fields would not fit a spreadsheet', () => {
    const counts = (from: number) => Object.fromEntries(range(10_000).map((n) => [`w${from + n}`, n]));
    const [header, , second] = parse(tableOf([0, 10_000].map((from) => [from, counts(from)])));
    expect(header).toHaveLength(10_004);
    expect(JSON.parse(second[header.indexOf('value')])).toEqual(counts(10_000));
  });

  test('has a byte-order mark only at the start of a file, and tabs for .tsv', async () => {
    const { cwd, read } = folderWith({});
    const args = [...ECHO, 'é', '--output-format', 'csv'];
    const text = 'item,ok,value,error\né,true,é,\n';
    const file = openSync(join(cwd, 'redirected'), 'a');
    for (const _ of range(2)) await threadboard(args, { stdio: ['pipe', file, 'pipe'] });
    closeSync(file);
    await threadboard([...ECHO, 'é', '-o', 'a.TSV'], { cwd });
    expect((await threadboard(args)).stdout).toBe(text);
    expect(read('redirected')).toBe(`\ufeff${text}${text}`);
    expect(read('a.TSV')).toBe(`\ufeff${text.replaceAll(',', '\t')}`);
  });

  test('is written after a bad line of input', async () => {
    const { code, stdout } = await threadboard([...ECHO, '--format', 'jsonl', '--output-format', 'csv'], {
      input: '1\n{\n',
    });
    expect({ code, stdout }).toEqual({ code: 2, stdout: 'item,ok,value,error\n1,true,1,\n' });
  });

  test('is written when a second Ctrl-C ends the process', async () => {
    const { cwd, read } = folderWith({});
    const trace = join(cwd, 'started');
    const { child, output, ended } = startThreadboard([
      ...ACT,
      '-c',
      '1',
      '--batch-size',
      '1',
      '-o',
      join(cwd, 'out.csv'),
    ]);
    child.stdin?.write(toJsonLines([{ value: 'kept' }, { trace, end: 'spin' }]));
    await until(() => existsSync(trace));
    child.kill('SIGINT');
    await until(() => output.stderr.includes('Interrupted'));
    child.kill('SIGINT');
    expect((await ended).code).toBe(130);
    expect(read('out.csv')).toBe('\ufeffitem.value,ok,value,error\nkept,true,kept,\n');
  });
});

describe('raw', () => {
  test('writes strings as lines, and failures on standard error', async () => {
    const input = toJsonLines([{ value: 'a "b"' }, { end: 'throw' }, { value: 'c\n' }, { value: { d: 1 } }]);
    const { stdout, stderr, code } = await threadboard(
      [...ACT, '--output-format', 'raw', '--mode', 'silent'],
      { input },
    );
    expect({ stdout, stderr, code }).toEqual({
      stdout: 'a "b"\nc\n{"d":1}\n',
      stderr: 'Item 1 failed: over quota\n',
      code: 1,
    });
  });

  test('writes bytes as they are', async () => {
    const cwd = tempFolder();
    await threadboard(
      [...QUOTE, '--name', 'bytes', 'ff00', '0afe', '--output-format', 'raw', '-o', 'a.csv'],
      { cwd },
    );
    expect(readFileSync(join(cwd, 'a.csv'), 'hex')).toBe('ff000afe');
  });
});

test('records are the values alone, and failures go to standard error', async () => {
  const values = [{ a: 1 }, ['b', [2]], []].map((value) => ({ value }));
  const input = toJsonLines([{ end: 'throw' }, ...values]);
  expect(
    await threadboard([...ACT, '--output-format', 'records', '--mode', 'silent'], { input }),
  ).toMatchObject({
    stdout: '{"a":1}\n"b"\n[2]\n',
    stderr: 'Item 0 failed: over quota\n',
    code: 1,
  });
});

describe('a name that ends in .gz', () => {
  const unpacked = (path: string) => gunzipSync(readFileSync(path)).toString();

  test.each([
    [['é', '-o', 'a.tsv.GZ'], '\ufeffitem\tok\tvalue\terror\né\ttrue\té\t\n'],
    [['é', '--output-format', 'raw', '-o', 'a.gz'], 'é\n'],
    [['-o', 'nothing.jsonl.gz'], ''],
  ])('is compressed: %j', async (args, text) => {
    const cwd = tempFolder();
    await threadboard([...ECHO, ...args], { cwd });
    expect(unpacked(join(cwd, args.at(-1)))).toBe(text);
  });

  test('keeps raw results that are gzip already', async () => {
    const cwd = tempFolder();
    const member = gzipSync('a\n').toString('hex');
    await threadboard([...QUOTE, '--name', 'bytes', member, member, '--output-format', 'raw', '-o', 'a.gz'], {
      cwd,
    });
    expect(readFileSync(join(cwd, 'a.gz'), 'hex')).toBe(member + member);
  });

  test('is a valid archive when a second Ctrl-C ends the process', async () => {
    const [trace, path] = ['started', 'out.csv.gz'].map((name) => join(tempFolder(), name));
    const { child, output, ended } = startThreadboard([...ACT, '-c', '1', '--batch-size', '1', '-o', path]);
    child.stdin?.write(toJsonLines([{ value: 'kept' }, { trace, end: 'spin' }]));
    await until(() => existsSync(trace));
    child.kill('SIGINT');
    await until(() => output.stderr.includes('Interrupted'));
    child.kill('SIGINT');
    expect([(await ended).code, unpacked(path)]).toEqual([
      130,
      '\ufeffitem.value,ok,value,error\nkept,true,kept,\n',
    ]);
  });
});

test.each([
  ['run', [...ECHO, 'x'.repeat(9000)]],
  ['exec', ['exec', '--mode', 'silent', '--each', '5000', '--', 'seq']],
])('%s reports a full disk under redirected output', async (_command, args) => {
  const words = ['-c', 'ulimit -f 4; "$@" > out', 'sh', process.execPath, CLI, ...args];
  expect(await run('sh', words, { cwd: tempFolder() })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('Cannot write the results: EFBIG'),
  });
});

test.each(['> pipe', '-o pipe'])('one SIGTERM ends a run whose reader has stalled: %s', async (output) => {
  const cwd = tempFolder();
  await run('mkfifo', ['pipe'], { cwd });
  const reader = await open(join(cwd, 'pipe'), 'r+');
  const words = ['-c', `exec "$@" ${output}`, 'sh', process.execPath, CLI, ...ECHO];
  const { child, ended } = start('sh', words, { cwd, input: `${'x'.repeat(300_000)}\n` });
  await reader.read(Buffer.alloc(1));
  child.kill('SIGTERM');
  expect(await ended).toMatchObject({ code: 143, stderr: expect.stringContaining('has stalled') });
  await reader.close();
});

test('a reader that leaves while the pipe is full ends the run quietly', async () => {
  const pipeline = `yes ${'x'.repeat(30_000)} 2>/dev/null | { "$@"; echo "status $?" >&2; } | head -c 200000`;
  const { stderr } = await run('sh', ['-c', pipeline, 'sh', process.execPath, CLI, ...ECHO]);
  expect(stderr).toBe('status 0\n');
});

describe('-o', () => {
  test.each([
    [['-i', 'in.txt', '-o', './in.txt'], 'the input'],
    [['-i', 'in.txt', '-o', 'hard'], 'the input'],
    [['-i', 'soft', '-o', 'in.txt'], 'the input'],
    [['-o', 'in.txt'], 'the input'],
    [['a', '--journal', 'new', '-o', 'here/new'], 'the journal'],
    [['a', '--journal', 'new', '-o', 'dangling'], 'the journal'],
    [['a', '-o', 'w.mjs'], 'the worker'],
    [['--glob', '*.txt', '-o', 'in.txt'], 'one of the items'],
  ])('%j is refused, as that is %s', async (args, role) => {
    const { cwd, read } = folderWith({ 'in.txt': 'a\n', 'w.mjs': 'export default (x) => x' });
    linkSync(join(cwd, 'in.txt'), join(cwd, 'hard'));
    for (const [name, to] of Object.entries({ soft: 'in.txt', here: '.', dangling: 'new' }))
      symlinkSync(to, join(cwd, name));
    const stdin = openSync(join(cwd, 'in.txt'), 'r');
    const { code, stderr } = await threadboard(['run', 'w.mjs', ...args], {
      cwd,
      stdio: [stdin, 'pipe', 'pipe'],
    });
    closeSync(stdin);
    expect(stderr).toBe(
      `threadboard: --output would overwrite ${args.at(-1)}, which is ${role}; name another file\n`,
    );
    expect([code, read('in.txt'), existsSync(join(cwd, 'new'))]).toEqual([2, 'a\n', false]);
  });

  test('replaces a file only once the run has started', async () => {
    const old = 'old\n'.repeat(99);
    const { cwd, read } = folderWith({ out: old, 'bad.mjs': 'export default (' });
    for (const name of ['out', 'new.csv']) await threadboard(['run', 'bad.mjs', 'a', '-o', name], { cwd });
    expect([read('out'), existsSync(join(cwd, 'new.csv'))]).toEqual([old, false]);
    await threadboard([...ECHO, 'a', '-o', 'out'], { cwd });
    expect(read('out')).toBe('{"index":0,"item":"a","ok":true,"value":"a"}\n');
    await threadboard([...ECHO, '-o', 'out'], { cwd });
    expect(read('out')).toBe('');
  });

  test.each([
    ['no/out.csv', 'Cannot write no/out.csv: its folder does not exist'],
    ['.', 'Cannot write .: it is a folder'],
    ['/dev/full', 'Cannot write the results: ENOSPC'],
  ])('%s is an error', async (path, message) => {
    expect(await threadboard([...ECHO, 'a', '-o', path])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining(message),
    });
  });
});

describe('--data and --set', () => {
  test.each([
    [{}, undefined],
    [{ data: '[1]' }, [1]],
    [
      { set: ['a=0.2', 'b=Köln', 'c=01234', 'd=', 'e=x=y', 'f=true', 'g="1"', 'h=12345678901234567891'] },
      { a: 0.2, b: 'Köln', c: '01234', d: '', e: 'x=y', f: true, g: '1', h: '12345678901234567891' },
    ],
    [
      { data: '{"size":{"w":8,"h":6}}', set: ['size.w=4', 'x.y=[1]'] },
      { size: { w: 4, h: 6 }, x: { y: [1] } },
    ],
    [
      { set: ['__proto__.a=1', 'constructor.b=2'] },
      JSON.parse('{"__proto__":{"a":1},"constructor":{"b":2}}'),
    ],
  ])('%j make %j', (flags, data) => {
    expect(JSON.stringify(workerDataOf(flags))).toBe(JSON.stringify(data));
  });

  test.each([
    [{ data: '{a:1}' }, 'Cannot read --data: it is not valid JSON'],
    [{ set: ['rate'] }, "Expected `--set` to be NAME=VALUE, got 'rate'"],
    [{ data: '[]', set: ['a=1'] }, 'Cannot --set a: --data is not an object'],
    [{ set: ['a=1', 'a.b=2'] }, 'Cannot --set a.b: a is not an object'],
  ])('%j are refused', (flags, message) => {
    expect(() => workerDataOf(flags)).toThrow(message);
  });

  test('reach setup, in run and in bench', async () => {
    const { stdout } = await threadboard([
      ...QUOTE,
      'x',
      '--name',
      'data',
      '--data',
      '{"a":1}',
      '--set',
      'b=c',
    ]);
    expect(parseLines(stdout)[0].value).toEqual({ a: 1, b: 'c' });
    const bench = [
      'bench',
      fixture('quote.js'),
      '--format',
      'json',
      '{"amount":1}',
      '--levels',
      '1',
      '--repeats',
      '1',
    ];
    expect((await threadboard([...bench, '--set', 'rate=1'])).code).toBe(0);
  });

  test("are the server's on a cluster", async () => {
    const { stderr } = await threadboard(['run', '--queue', 'q', '--set', 'a=1', 'x']);
    expect(stderr).toContain('give --data and --set to threadboard serve');
  });
});
