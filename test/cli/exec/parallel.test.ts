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
