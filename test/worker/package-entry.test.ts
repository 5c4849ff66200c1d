import { expect, test } from 'vitest';
import * as library from '../../src/index.js';
import * as forWorkers from '../../src/worker/package-entry.js';
import { printed, project } from '../define/support.js';

test('the entry for workers has every export of the package', () => {
  expect(Object.keys(forWorkers).sort()).toEqual(Object.keys(library).sort());
});

test('a worker gets that entry, which loads the library when it is used', async () => {
  const cwd = project({
    'main.mjs': `import { map, processes } from 'threadboard';
      for (const [file, engine] of [['w.mjs'], ['w.mjs', processes()], ['w.ts']])
        console.log(JSON.stringify((await map(file, [0], { engine }))[0]));`,
    'early.mjs': `import { stripAnsi } from 'threadboard'; export const plain = stripAnsi('\\x1b[1mtext')`,
    'w.ts': `export { default } from './w.mjs'`,
    // `early.mjs` loads the library while the files that it shares with `threadboard/files` are linked but have not run.
    'w.mjs': `import { plain } from './early.mjs'; import 'threadboard/files';
      import { BatchError, Board, mapAsync, TaskError } from 'threadboard';
      import { types } from 'node:util';
      class Quiet extends Board { constructor() { super({ mode: 'silent' }) } }
      export default async () => {
        const board = new Quiet();
        const error = await mapAsync(() => { throw 1 }, [0], { board }).catch((it) => it);
        const kinds = [board instanceof Quiet, board instanceof Board, error instanceof BatchError, error instanceof TaskError];
        return [types.isProxy(Board), plain, kinds, Board.name, process.execArgv];
      }`,
  });
  const expected = [true, 'text', [true, true, true, false], 'Board', []];
  expect(await printed(cwd, 'main.mjs')).toEqual([expected, expected, expected]);
});
