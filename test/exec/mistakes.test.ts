// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are shell scripts
import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { explainUsageError } from '../../src/cli/exec/gnu-flags.js';
import { CommandMistake } from '../../src/exec/mistakes.js';
import { pathTemplate } from '../../src/exec/paths.js';
import { posixShell } from '../../src/exec/shell.js';
import { Template } from '../../src/exec/template.js';
import { threadboard } from '../support/cli.js';
import { folderWith } from '../support/files.js';

const ROW = { src: 'a.txt', dest: 'b.txt', point: '1', 'Größe (px)': '2', destination_folder: 'c' };

/** A string is a script, and an array is a command. */
function build(command: string | string[], item: unknown, options = {}) {
  const warnings: string[] = [];
  const shell = typeof command === 'string' ? posixShell() : undefined;
  const template = new Template([command].flat(), { ...options, shell, warn: (text) => warnings.push(text) });
  return { ...template.commandFor({ item, index: 0, lane: 2 }), warnings };
}

describe('a mistake is refused with its fix', () => {
  test.each([
    [
      ['x', '{src}', '{dst}'],
      ROW,
      "Unknown column {dst}. Did you mean {dest}? To pass the text as it is, add --literal '{dst}'",
    ],
    [['x', '{DEST}'], ROW, 'Did you mean {dest}?'],
    [['x', 'out/{scr/.}.png'], ROW, 'Did you mean {src/.}?'],
    [['x', '{destination folder}'], ROW, 'Did you mean {destination_folder}?'],
    [['x', '{source}'], { sources: 1 }, 'Did you mean {sources}?'],
    [['x', '{src..}'], ROW, 'Did you mean {src.}?'],
    ['x {Grosse (px)}', ROW, 'Did you mean {Größe (px)}?'],
    [['mv', '{src}', '{target}'], ROW, 'The columns are src, dest,'],
    ['sort {src} > {output}', ROW, 'Unknown column {output}'],
    ['cd out && /bin/cp {src} "new {target}"', ROW, 'Unknown column {target}'],
    [['x', '{2}'], ROW, 'Did you mean {dest}?'],
    [['x', '{1}', '{3}'], ['a', 'b'], 'The columns are 1, 2.'],
    [['x', '{0}'], ['a', 'b'], 'Did you mean {1}?'],
    [
      ['x', '{}', '{1.}.bak'],
      'a',
      'The items have no columns, so {1.} stands for nothing. Did you mean {.}?',
    ],
    [['x', '{1}.bak'], 'a', 'Did you mean {}?'],
    [['x', '{}', 'out/{2}'], 'a', 'no columns'],
    [['x', '{}', 'old-{1}'], 'a', 'no columns'],
    [['x', '{}', '--to={1}'], 'a', 'no columns'],
    [['x', '{}', 'y{1/}'], 'a', 'no columns'],
    [['x', '{}', '{file.}'], 'a', 'no columns'],
    [['cp', '{}', '{name}.bak'], 'a', 'no columns'],
    [['sh', '-c', 'x {} {1}'], 'a', 'no columns'],
    ['x {} "{2}".bak', 'a', 'no columns'],
    [['x', '{=', 's/a{2}/b/', '=}'], 'a', 'a Perl expression of GNU parallel'],
    ['x {1=s/a/b/=}', 'a', 'a Perl expression of GNU parallel'],
    [['mv', '{}', 'out/{%}'], 'a', 'For the base name, write {/}'],
    [['x', '{+/}'], 'a', 'For the folder, write {//}'],
    [['jq', '.', '{dst}'], ROW, 'Did you mean {dest}?'],
    [['jq', '--arg', 'to', '{dst}', '.'], ROW, 'Did you mean {dest}?'],
    [['python3', 'move.py', '{dst}'], ROW, 'Did you mean {dest}?'],
    [['psql', '-c', "select f('{dst}')"], ROW, 'Did you mean {dest}?'],
    [['sed', 's/a/{1.}/'], 'a', 'no columns'],
    [['sed', 's/a/{+/}/'], 'a', 'For the folder'],
    [['sh', '-c', 'mv "{}" "{:}"'], 'a', 'a placeholder of GNU parallel'],
    ["jq . {src} > '{dst}'", ROW, 'Did you mean {dest}?'],
  ])('%j', (command, item, message) => {
    expect(() => build(command, item)).toThrow(CommandMistake);
    expect(() => build(command, item)).toThrow(message);
  });

  const FOREIGN =
    '{+.} {..} {...} {/..} {1..} {##} {0#} {-1} {%.txt} {#old} {/a/b} {:-x} {:2:3} {:} {%.} {%:} {1%} {^.gz} {%^.gz} {@(.+)_1}';
  test.each(FOREIGN.split(' '))('%s', (text) => {
    for (const command of [['x', '{}', `out/${text}.y`], `x {} out/${text}.y`]) {
      expect(() => build(command, 'a')).toThrow(`${text} is a placeholder of GNU parallel or rush`);
    }
  });
});

test.each([
  ['awk', '{print $1}'],
  ['awk', '{print}'],
  ['awk', '/x/{print; next} {n++} END{print n}'],
  ['grep', '-E', 'A{3}', '^-{3}', '^ {4}x', '[0-9]{1}', 'https?:/{2}', 'a{1,}', '.{2}', 'a\\{1\\}'],
  ['sed', '/x/{/y/d}', '{=;p}', '/x/{:a;N;ba}', '{=}'],
  ['jq', '{id,src}', '{ src }', '{a: .b}'],
  ['git', 'show', 'HEAD@{1}', '@{-1}'],
  ['python3', '-c', 'print("{0} {1} {:2} {:.2f}".format(1, 2))'],
  ['sh', '-c', 'echo ${1} ${dst} ${x%.y} {a,b} {1..3} x{,.bak}'],
  ['docker', 'inspect', '-f', '{{.Name}}'],
])('the braces in %s %s stay as they are', (...words) => {
  expect(build(words, 'a')).toEqual({ words: [...words, 'a'], warnings: [] });
  expect(build([...words, '{src}'], ROW).words).toEqual([...words, 'a.txt']);
  const script = words.map((word) => `'${word}'`).join(' ');
  expect(build(script, 'a').words[2]).toBe(`${script} "$TB1"`);
});

test.each([
  ['curl', '-w', '%{url_effective}'],
  ['git', 'rev-parse', 'HEAD^{commit}'],
])("the braces in %s %s %s are no near miss of a column's name", (...words) => {
  const row = { url: 'a', commit_id: 'b' };
  expect(build([...words, '{url}'], row).words).toEqual([...words, 'a']);
  expect(build(`${words.join(' ')} {url}`, row).words[2]).toBe(`${words.join(' ')} "$TB1"`);
  expect(() => build(['x', words[2]], row)).toThrow('Did you mean');
});

test.each([
  ['jq', '{user}'],
  ['jq', '-c', '--arg', 'a', 'b', '.[] | {usernames}'],
  ['timeout', '5', '/usr/bin/jq', '{user}'],
  ['printf', '{%s}\\n'],
  ['stat', '-c', '{%s}'],
  ['git', 'log', '--format={%an}'],
  ['sed', 's/{0}/Bob/'],
  ['sed', '-i', '-e', 's/a/b/', '-e', 's/{user}/Bob/'],
  ['awk', '{1}1'],
  ['awk', '-F', ',', '-v', 'n=1', '{1}1'],
  ['grep', '-F', '{...}'],
  ['python3', '-c', 'print("{:}".format(1))'],
  ['python3.12', '-c', 'print(f"{user} {1}")'],
  ['psql', '-c', 'select f("{-1}", "{:}")'],
  ['sh', '-c', 'cat | jq "{user}"'],
  ['cp', '{{user}}/a'],
  ['cp', '{3F2504E0-4F89-11D3-9A0C-0305E82C3301}.dat'],
])('braces that other programs use are not refused: %s %s %s', (...words) => {
  const script = words.map((word) => `'${word}'`).join(' ');
  for (const item of ['a', { username: 'a' }]) {
    expect(build(words, item).words.slice(0, -1)).toEqual(words);
    expect(build(script, item).words[2]).toBe(`${script} "$TB1"`);
  }
});

test('braces that may be a mistake get a warning with the fix', () => {
  expect(build(['jq', '{user}'], { username: 'a' }).warnings).toEqual([
    '{user} stays as it is, though it may be a mistake: Unknown column {user}. Did you mean {username}?',
  ]);
});

test('a number that JSON cannot hold keeps its digits', () => {
  const item = { id: 2n ** 64n, scores: [Number.NaN, 'a"', null] };
  expect(build(['x', '{id}', '{scores}'], item).words).toEqual([
    'x',
    '18446744073709551616',
    '[NaN,"a\\"",null]',
  ]);
});

test('--literal keeps a text, and only that text', () => {
  const literals = ['A{3}', '{dst}', '{=x=}'];
  expect(build(['x', 'A{3}', '{3}', '{dst}', '{=x=}'], ['a', 'b', 'c'], { literals })).toEqual({
    words: ['x', 'A{3}', 'c', '{dst}', '{=x=}'],
    warnings: [],
  });
  expect(build(['x', '{}'], 'a', { literals: ['{}', '{4}'] })).toEqual({
    words: ['x', '{}', 'a'],
    warnings: ['--literal {4} has no effect: the command does not contain it'],
  });
});

test('{%} can be part of a name, or a folder', () => {
  expect(build(['cp', '{}', 'lane-{%}', 'out/{%}/'], 'a').words).toEqual(['cp', 'a', 'lane-3', 'out/3/']);
});

test('-I leaves all braces alone', () => {
  const words = ['find', '@', '-exec', 'ls', '{}', '{1.}', '{#}', '+'];
  expect(build(words, 'a', { replace: '@' }).words).toEqual(words.with(1, 'a'));
  expect(build(['x', '{}'], 'a', { replace: '@' }).words).toEqual(['x', '{}', 'a']);
  expect(build('x FILE "FILE" {}', 'a', { replace: 'FILE' }).words[2]).toBe('x "$TB1" "${TB1}" {}');
});

test('a shell operator among the arguments gets a hint, unless it is a delimiter', () => {
  expect(build(['sort', '{}', '>', 'out'], 'a').warnings).toEqual([
    '> is passed to sort as an argument. To have a shell act on it, add --shell',
  ]);
  expect(build(['cut', '-d', '|'], 'a').warnings).toEqual([]);
});

test('a path template gives a path for each member of a group, and is checked as a command is', () => {
  expect(pathTemplate('out/{/.}.png', { groupSize: 2 })(['a/b.c', 'd'])).toEqual(['out/b.png', 'out/d.png']);
  expect(pathTemplate('config.json')('a')).toEqual(['config.json']);
  expect(() => pathTemplate('{dst}')(ROW)).toThrow('Did you mean {dest}?');
  expect(() => pathTemplate('{other}')(ROW)).toThrow('Cannot use the path {other}. Unknown column {other}');
  expect(['@.x', '{}.x'].flatMap((text) => pathTemplate(text, { replace: '@' })('a'))).toEqual([
    'a.x',
    'a.x',
  ]);
  expect(() => pathTemplate('out{#}')).toThrow('{#} cannot be part of the path');
});

test('a flag of GNU parallel gets its counterpart, and not the nearest spelling', () => {
  expect(explainUsageError("error: unknown option '--header'\n(Did you mean --no-header?)", ['--'])).toBe(
    "exec has no --header. Use --format csv, which takes the columns' names from the first line",
  );
  expect(explainUsageError("error: unknown option '-N2'", ['--'])).toBe('exec has no -N. Use -n');
});

describe('on the command line', () => {
  const FILES = {
    'a.txt': '1',
    'b.txt': '2',
    'm.csv': 'src,dest\na.txt,c\nb.txt,d\n',
    list: 'a.txt\nb.txt\n',
  };

  test.each([
    [
      ['--format', 'csv', '-i', 'm.csv', '--', 'mv', '{src}', '{dst}'],
      'Unknown column {dst}. Did you mean {dest}?',
    ],
    [['--format', 'csv', '-i', 'm.csv', '-n', '2', '--', 'mv', '{src}', '{dst}'], 'Unknown column {dst}'],
    [['-i', 'list', '--dry-run', '--', 'mv', '{}', '{1.}.bak'], 'The items have no columns'],
    [
      ['--', 'gzip', ':::', 'a.txt', 'b.txt'],
      '::: does not give items here, as it does in GNU parallel. Write: threadboard exec --each a.txt b.txt -- gzip',
    ],
    [
      ['-i', 'list', '--', 'gzip {}'],
      'Cannot run gzip .\\.txt: there is no such command; a whole command line needs --shell',
    ],
    [
      ['--halt', 'now,fail=1', '--', 'rm'],
      'exec has no --halt. To stop at the first failure, use --fail-fast',
    ],
    [['-a', 'list', '-a', 'list', '--', 'rm'], 'In GNU parallel, a second -a gives every combination'],
    [['-i', 'list', '-X', '--shell', '--', 'cat {} > {.}.out'], 'With -n or -X, {.} gives several words'],
    [['-i', 'list', '--pipe', '--', 'tee', '{}'], 'With --pipe the lines go to standard input'],
    [['-i', 'list', '--shell-path', 'false', '--', 'rm'], 'Cannot use --shell-path false'],
  ])('%j is one error, and no file is touched', async (args, message) => {
    const cwd = folderWith(FILES);
    const { stdout, stderr, code } = await threadboard(['exec', ...args], { cwd });
    expect({ stdout, code }).toEqual({ stdout: '', code: 2 });
    expect(stderr).toMatch(new RegExp(`^threadboard: ${message.replace(/[{}?]/g, '\\$&')}.*\n$`));
    expect(readdirSync(cwd).sort()).toEqual(Object.keys(FILES).sort());
  });

  test('::: with items, and a short bare timeout, are warnings', async () => {
    const args = ['exec', '--mode', 'silent', '--timeout', '999', '--retries', '5', '--', 'echo', ':::', 'a'];
    const { stdout, stderr, code } = await threadboard(args, { input: 'b' });
    expect({ stdout, code }).toEqual({ stdout: '::: a b\n', code: 0 });
    expect(stderr).toMatch(
      /^--timeout 999 means 999 ms. .* --timeout 999s\n::: does not give items here.*\n$/,
    );
  });
});
