import { expect, test } from 'vitest';
import { node } from '../support/process.js';
import { IMPORTS, printed, project, runProgram } from './support.js';

/** Stops a runaway test: each level of workers gets the depth of its parent, plus one. */
const CAP = `process.env.DEPTH = Number(process.env.DEPTH ?? 0) + 1; if (process.env.DEPTH > 5) throw new Error('too deep');`;

const SELF = `export default (n) => n; const run = (options) => map(import.meta.url, [1], options);`;

test.each([
  ['with no guard', `await map(defineWorker(import.meta, (n) => n), [1])`],
  ['without awaiting it', `${SELF} run().then(() => {})`],
  ['and catches the error', `${SELF} await run().catch((error) => isMain && console.error(error.message))`],
  ['with `minThreads`', `${SELF} await new Pool(import.meta.url, { minThreads: 1 }).ready()`],
  [
    'under `isMainThread` on processes',
    `import { isMainThread } from 'node:worker_threads'; ${SELF} if (isMainThread) await run({ engine: processes() })`,
  ],
  ['through another file', `export default (n) => n; await map('./other.mjs', [1])`],
])('a file that starts a pool of itself %s gets an error that names `isMain`', async (_how, source) => {
  const cwd = project({
    'main.mjs': IMPORTS + CAP + source,
    'other.mjs': `${IMPORTS} ${CAP} export default (n) => n; await map('./main.mjs', [1])`,
  });
  const { stderr } = await node(['main.mjs'], { cwd });
  expect(stderr).toMatch(
    /main\.mjs starts a pool of .* while it is being loaded as a worker.*`if \(isMain\)/,
  );
  expect(stderr).not.toContain('too deep');
});

test('so does an async `main` that starts the pool while a task is running', async () => {
  const source = `import { map } from 'threadboard'; ${CAP}
    let resolve; const taskStarted = new Promise((it) => { resolve = it });
    export default () => { resolve(); return finished };
    async function main() { if (process.env.DEPTH > 1) await taskStarted; await map(import.meta.url, [1]) }
    const finished = main();`;
  const { stderr } = await node(['main.mjs'], { cwd: project({ 'main.mjs': source }) });
  expect(stderr).toContain('starts a pool of itself');
  expect(stderr).not.toContain('too deep');
});

test('a task may use a pool of its own file, also one that was made at the top level', async () => {
  const source = `${CAP} const depth = defineWorker(import.meta, async (n) => (n === 0 ? 0 : 1 + (await pool.run(n - 1))));
    const pool = new Pool(depth, { concurrency: 1 });
    if (isMain) await show(pool.run(2).finally(() => pool.close()));`;
  expect(await runProgram(source)).toEqual([2]);
});

test('a worker may run a pool of another file while it loads', async () => {
  const cwd = project({
    'main.mjs': `${IMPORTS} const [base] = await map('./other.mjs', [1]);
      const add = defineWorker(import.meta, (n) => base + n); if (isMain) console.log(...(await map(add, [1])))`,
    'other.mjs': 'export default (n) => n * 10',
  });
  expect(await printed(cwd, 'main.mjs')).toEqual([11]);
});
