import { expect, test } from 'vitest';
import { printed, project } from '../define/support.js';

test('a worker can use the library itself', async () => {
  const cwd = project({
    'main.mjs': `import { map, processes } from 'threadboard';
      for (const [file, engine] of [['w.mjs'], ['w.mjs', processes()], ['w.ts']])
        console.log(JSON.stringify((await map(file, [0], { engine }))[0]));`,
    'early.mjs': `import { stripAnsi } from 'threadboard'; export const plain = stripAnsi('\\x1b[1mtext')`,
    'w.ts': `export { default } from './w.mjs'`,
    'w.mjs': `import { plain } from './early.mjs'; import 'threadboard/files';
      import { BatchError, Board, mapAsync, TaskError } from 'threadboard';
      class Quiet extends Board { constructor() { super({ mode: 'silent' }) } }
      export default async () => {
        const board = new Quiet();
        const error = await mapAsync(() => { throw 1 }, [0], { board }).catch((it) => it);
        const kinds = [board instanceof Quiet, board instanceof Board, error instanceof BatchError, error instanceof TaskError];
        return [plain, kinds, Board.name, process.execArgv];
      }`,
  });
  const expected = ['text', [true, true, true, false], 'Board', []];
  expect(await printed(cwd, 'main.mjs')).toEqual([expected, expected, expected]);
});
