import { expect, test } from 'vitest';
import { labelFrom } from '../../src/cli/label.js';
import { Task } from '../../src/schedule/task.js';
import { threadboard } from '../support/cli.js';
import { folderWith } from '../support/files.js';

test.each([
  ['{id}', { id: 7 }, '7'],
  ['{#}: {path/} of {user}', { path: '/a/b.png', user: 'Ada' }, '3: b.png of Ada'],
  ['{2}', ['a', 'b'], 'b'],
  ['<{/.}>', '/a/b.png', '<b>'],
])('the label %s of %j is %j', (template, item, label) => {
  expect(labelFrom(template, () => {})(new Task(2, item))).toBe(label);
});

test('an item that lacks a field keeps its name, with one warning', () => {
  const warnings: string[] = [];
  const name = labelFrom('{idd}', (text) => warnings.push(text));
  expect([name(new Task(0, { id: 1 })), name(new Task(1, null))]).toEqual([undefined, undefined]);
  expect(warnings).toEqual(['threadboard: an item has no {idd} for --label. It has {}, {id}']);
});

test('the bytes of a block of --pipe are not its fields', () => {
  const warnings: string[] = [];
  labelFrom('{id}', (text) => warnings.push(text))(new Task(0, Buffer.from('line')));
  expect(warnings).toEqual(['threadboard: an item has no {id} for --label. It has {}']);
});

const FILES = {
  'users.jsonl': '{"mail":"a"}\n\n{"mail":"b"}\n',
  'check.mjs': `export default ({ mail }) => { if (mail === 'b') throw new Error('bad'); };`,
};
const INPUT = ['-i', 'users.jsonl', '--format', 'jsonl'];
const RUN = ['run', './check.mjs', ...INPUT, '-c', '1'];

test.each([
  [RUN, 'line 3 of users.jsonl'],
  [[...RUN, '--label', 'to {mail}', '--journal', 'run.journal'], 'to b'],
  [['exec', ...INPUT, '--', 'test', '{mail}', '=', 'a'], 'line 3 of users.jsonl'],
  [['exec', ...INPUT, '--label', 'to {mail}', '--', 'test', '{mail}', '=', 'a'], 'to b'],
])('%j names the failed item %j', async (args, name) => {
  const { code, stderr } = await threadboard(args, { cwd: folderWith(FILES) });
  expect([code, stderr]).toEqual([1, expect.stringContaining(`${name}  `)]);
});
