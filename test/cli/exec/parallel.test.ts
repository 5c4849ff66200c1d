import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { threadboard } from '../../support/cli.js';
import { tempFolder } from '../../support/files.js';
import { run } from '../../support/process.js';

// moreutils has another program of this name.
const installed = /^GNU parallel/.test(`${spawnSync('parallel', ['--version']).stdout}`);

const NAMES = [
  ...[
    'plain.txt',
    'two  words.tar.gz',
    ' lead and trail ',
    'no-extension',
    '.hidden',
    'dir/.hidden.txt',
    'dot.',
  ],
  ...[
    'a.b/c',
    'a.b/c.d/',
    'a//b.c',
    'a/b//',
    '/',
    '//',
    '/root.x',
    '//x',
    './x.y',
    '../up',
    '.',
    '..',
    'a/..',
    'a/.',
  ],
  ...[
    '-n',
    '--help',
    `a b; $(touch x) 'q'`,
    '"double"',
    '`tick`',
    'back\\slash.e\\x',
    '*',
    '~',
    '$HOME',
    '#',
    '%s',
  ],
  ...[
    'new\nline.a\nb',
    'end.x\n',
    'a/b\nc',
    'tab\there',
    'cr\r.x',
    '{}',
    '{.}{#}',
    '$&',
    'ünï/çödé.文字',
    '😀.😀',
    '0',
  ],
];
const PLACEHOLDERS = ['{}', '{.}', '{/}', '{//}', '{/.}', '{#}', 'x{/.}-{#}.y'];

test.skipIf(!installed).each([
  ['every placeholder', [], ['-q'], ['printf', '[%s]\\n', ...PLACEHOLDERS]],
  ['no placeholder', [], ['-q'], ['printf', '[%s]']],
  ['a script', ['--shell'], [], [`printf '[%s]' ${PLACEHOLDERS.join(' ')} | cat; echo`]],
])('the output is that of GNU parallel --keep-order, with %s', async (_, flags, itsFlags, command) => {
  const cwd = tempFolder();
  const options = {
    cwd,
    input: NAMES.join('\0'),
    env: { HOME: cwd, PARALLEL_SHELL: '/bin/sh', PARALLEL: '' },
  };
  const theirs = await run('parallel', ['-0', '--keep-order', ...itsFlags, ...command], options);
  const ours = await threadboard(['exec', '-0', '-j', '4', ...flags, '--', ...command], options);
  expect(theirs.stdout).toContain(`[${NAMES.at(-2)}]`);
  expect(ours.stdout).toBe(theirs.stdout);
  expect([ours.code, theirs.code]).toEqual([0, 0]);
});

const VALUES = NAMES.filter((name) => !name.startsWith('-'));
const SHOW = ['printf', '[%s]\\n'];
// GNU parallel 20221122 miscounts blank lines for `-N`, so there are none.
const LINES = NAMES.map((name) => `${name.repeat(2)}.`).join('\n');

test.skipIf(!installed).each([
  [
    'a product',
    ['--each', ...VALUES, '--each', 'a b', '*'],
    ['-0', ':::', ...VALUES, ':::', 'a b', '*'],
    [...SHOW, '{2}', 'x{1/.}', '{}', '{#}'],
    '',
  ],
  [
    'a tagged product',
    ['--tag', '--each', 'a b', 'c', '--each', '1', '2'],
    ['--tag', ':::', 'a b', 'c', ':::', '1', '2'],
    SHOW,
    '',
  ],
  ['-n', ['-0', '-n', '3'], ['-0', '-n', '3'], [...SHOW, '{}', '{/.}', '{#}']],
  [
    '-n and numbers',
    ['-0', '-n', '2'],
    ['-0', '-n', '2'],
    [...SHOW, '{2}', '{1.}'],
    NAMES.slice(0, 40).join('\0'),
  ],
  ['-X', ['-0', '-X'], ['-0', '-X', '-j', '1'], [...SHOW, 'x{}y']],
  ['--tag', ['-0', '--tag'], ['-0', '--tag'], [...SHOW, '{}', '']],
  ['--pipe', ['--pipe', '--block', '100'], ['--pipe', '--block', '100'], ['cksum'], LINES],
  ['--pipe -n', ['--pipe', '-n', '7'], ['--pipe', '-N', '7'], ['cksum'], `${LINES}\n`],
])(
  'the output is that of GNU parallel --keep-order, with %s',
  async (_, flags, itsFlags, command, input = NAMES.join('\0')) => {
    const cwd = tempFolder();
    const options = { cwd, input, env: { HOME: cwd, PARALLEL_SHELL: '/bin/sh', PARALLEL: '' } };
    const itsItems = itsFlags.includes(':::') ? itsFlags.splice(itsFlags.indexOf(':::')) : [];
    const theirs = await run(
      'parallel',
      ['--keep-order', '-q', ...itsFlags, ...command, ...itsItems],
      options,
    );
    const ours = await threadboard(['exec', '-j', '4', ...flags, '--', ...command], options);
    expect(ours.stdout.split('\n').length).toBeGreaterThan(4);
    expect(ours.stdout).toBe(theirs.stdout);
    expect([ours.code, theirs.code]).toEqual([0, 0]);
  },
);
