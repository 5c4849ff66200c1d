import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { buildSync } from 'esbuild';
import ts from 'typescript';
import { describe, expect, test } from 'vitest';
import { defineWorker, isMain, map, mapAsync, Pool, processes } from '../../src/index.js';
import { testJob } from '../../src/testing/index.js';
import { scale, where } from '../fixtures/defined.js';
import { parseLines, threadboard } from '../support/cli.js';
import { fixture, folderWith, root } from '../support/files.js';
import { plainBoard } from '../support/pools.js';
import { node } from '../support/process.js';
import { IMPORTS, printed, project, runProgram, SHOW } from './support.js';

describe('a defined worker', () => {
  test.each([
    ['threads', undefined, true],
    ['processes', processes(), false],
  ])('runs on %s, where `isMain` is false', async (_name, engine, isThread) => {
    const results = await map(where, [0], { engine, board: plainBoard().board });
    expect([isMain, results]).toEqual([true, [{ isMain: false, isThread }]]);
  });

  test('has its own `setup` and `teardown`', async () => {
    const { board } = plainBoard();
    const options = { workerData: { factor: 3 }, concurrency: 1, board };
    expect(await map(scale, [1, 2], options)).toEqual([3, 6]);
    await expect(mapAsync(scale, [1], { board })).rejects.toThrow('`setup` or `teardown`');
    const { stderr } = await threadboard([
      'run',
      fixture('defined.js'),
      '--name',
      'scale',
      '--set',
      'factor=2',
      '4',
    ]);
    expect(stderr).toContain('closing lane 0');
  });

  test('that a call names has its `setup` run first', async () => {
    const options = { workerData: { factor: 3 }, concurrency: 1, board: plainBoard().board };
    await using pool = new Pool(fixture('defined.js'), options);
    expect(await pool.run(2, { name: 'scale' })).toBe(6);
  });

  test('can be called by a test, with or without a job', () => {
    const job = testJob();
    scale.setup({ factor: 5 }, { lane: 0 });
    expect([scale(2), where(0, job).isMain, job.value, where(0).isMain]).toEqual([10, true, 1, true]);
  });

  test('is the default of `run` if its module exports no other', async () => {
    const cwd = project({
      'w.mjs': `${IMPORTS} export const loud = defineWorker(import.meta, (it) => it + '!')`,
    });
    expect(parseLines((await threadboard(['run', 'w.mjs', 'a'], { cwd })).stdout)[0].value).toBe('a!');
    const { stderr } = await threadboard(['run', fixture('defined.js'), 'a']);
    expect(stderr).toContain('it has no default export that is a function (it has scale, where)');
  });

  test('needs no export or name, and sees the arguments of the program', async () => {
    const source = `const factor = Number(process.argv[2]);
      const all = [defineWorker(import.meta, (n) => n + 1), defineWorker(import.meta, (n) => n * factor)];
      for (const power of [2, 3]) all.push(defineWorker(import.meta.url, (n) => n ** power));
      if (isMain) {
        for (const worker of all) await show(map(worker, [5]));
        for await (const { value } of stream(all[1], [1], { engine: processes() })) console.log(value);
        console.log((await sweep(all[0], [1], { levels: [1], repeats: 1 })).recommended);
      }`;
    expect(await runProgram(source, '10')).toEqual([[6], [50], [25], [125], 10, 1]);
  });

  test('sees that it is not the main program when threadboard is preloaded', async () => {
    const source = `const w = defineWorker(import.meta, () => isMain); if (isMain) show(map(w, [0], { engine: processes() }))`;
    const cwd = project({ 'main.mjs': IMPORTS + SHOW + source });
    expect(await printed(cwd, '--import', 'threadboard', 'main.mjs')).toEqual([[false]]);
  });
});

describe('a program with defined workers runs', () => {
  const FILES = {
    'main.ts': `${IMPORTS} import { negate } from './lib.js';
      enum Step { One = 1 }
      const add = defineWorker(import.meta, (n: number): number => n + Step.One), half = defineWorker<number, number>(
        import.meta,
        function half(n) { return n / 2 },
      );
      if (isMain) Promise.all([map(add, [4]), map(half, [4]), map(negate, [4], { engine: processes() })])
        .then((results) => console.log(JSON.stringify(results.flat())));`,
    'lib.ts': `import * as threadboard from 'threadboard';
      export const negate = threadboard.defineWorker(import.meta, (n: number) => -n);`,
  };
  const RESULTS = [[5, 2, -4]];

  test.each([
    ['ES modules', ts.ModuleKind.ES2022, 'module', 'import.meta'],
    ['CommonJS', ts.ModuleKind.CommonJS, 'commonjs', '__filename'],
  ])('after tsc, as %s with source maps on the main thread only', async (_name, module, type, file) => {
    const cwd = project({ 'package.json': JSON.stringify({ type }) });
    for (const [fileName, source] of Object.entries(FILES)) {
      const compilerOptions = { module, target: ts.ScriptTarget.ES2022, inlineSourceMap: true };
      const { outputText } = ts.transpileModule(source.replaceAll('import.meta', file), {
        fileName,
        compilerOptions,
      });
      folderWith({ [fileName.replace(/ts$/, 'js')]: outputText }, cwd);
    }
    folderWith({ 'start.mjs': `process.setSourceMapsEnabled(true); await import('./main.js')` }, cwd);
    expect(await printed(cwd, 'start.mjs')).toEqual(RESULTS);
  });

  test.each([
    [
      'a minified bundle that imports threadboard',
      { format: 'esm', minify: true, external: ['threadboard'] },
    ],
    ['a bundle that contains threadboard', { format: 'esm' }],
    ['a CommonJS bundle, whose `import.meta` is empty', { format: 'cjs' }],
  ] as const)('as %s', async (_name, options) => {
    const cwd = project(FILES);
    const outfile = join(cwd, options.format === 'esm' ? 'app.mjs' : 'app.cjs');
    buildSync({
      entryPoints: [join(cwd, 'main.ts')],
      bundle: true,
      platform: 'node',
      logLevel: 'error',
      outfile,
      ...options,
    });
    expect(await printed(cwd, outfile)).toEqual(RESULTS);
  });

  test('from source, when the main thread uses another compiler than the workers', async () => {
    // These hooks compile as tsx does. The check of the package runs the real one.
    const hooks = `import { readFileSync } from 'node:fs';
      import { transformSync } from ${JSON.stringify(pathToFileURL(join(root, 'node_modules/esbuild/lib/main.js')))};
      export const resolve = (name, context, next) => next(name.replace('./lib.js', './lib.ts'), context);
      export function load(url, context, next) {
        if (!url.endsWith('.ts')) return next(url, context);
        const options = { loader: 'ts', sourcefile: url, sourcemap: 'inline', minifyWhitespace: true, keepNames: true };
        return { format: 'module', source: transformSync(readFileSync(new URL(url), 'utf8'), options).code, shortCircuit: true };
      }`;
    const start = `(await import('node:module')).register('./hooks.mjs', import.meta.url);
      process.setSourceMapsEnabled(true); await import('./main.ts')`;
    expect(await printed(project({ ...FILES, 'hooks.mjs': hooks, 'start.mjs': start }), 'start.mjs')).toEqual(
      RESULTS,
    );
  });
});

describe('a worker never runs the wrong function', () => {
  test('for a definition that only the main thread makes', async () => {
    const results = await runProgram(`const times = (k) => defineWorker(import.meta, (n) => n * k);
      if (isMain) await show(map(defineWorker(import.meta, (n) => n * 2), [1]));
      if (isMain) { await show(map(defineWorker(import.meta, (n) => n), [1])) } const same = defineWorker(import.meta, (n) => n);
      if (isMain) await show(map(times(3), [1]));
      const five = times(5);
      if (isMain) await show(map(five, [1]));`);
    const missing = (line: number) =>
      expect.stringMatching(`on line ${line} did not run when the worker loaded.*top level.*if \\(isMain\\)`);
    expect(results).toEqual([missing(2), missing(3), missing(1), [5]]);
  });

  test('for a call that gets another function or runs more often in the worker', async () => {
    const results =
      await runProgram(`const chosen = defineWorker(import.meta, isMain ? (n) => n + 1 : (n) => n + 2);
      const [first] = (isMain ? [3] : [2, 3]).map((k) => defineWorker(import.meta, (n) => n * k));
      if (isMain) for (const worker of [chosen, first]) await show(map(worker, [1]));`);
    expect(results).toEqual([
      expect.stringContaining('got another function in the worker'),
      expect.stringContaining('ran a different number of times'),
    ]);
  });

  test('for a file that was edited after the program started', async () => {
    const results = await runProgram(`import fs from 'node:fs'; const file = new URL(import.meta.url);
      const worker = defineWorker(import.meta, (n) => n + 1);
      if (isMain) { fs.writeFileSync(file, fs.readFileSync(file, 'utf8').replace('n + 1', 'n - 1')); show(map(worker, [1])) }`);
    expect(results).toEqual([expect.stringContaining('the file has changed')]);
  });
});

test('a journal knows a defined worker after edits, and does not take it for another', async () => {
  const double = `const double = defineWorker(import.meta, (n) => [n * 2, Math.random()]);\n`;
  const others = `const triple = defineWorker(import.meta, (n) => n * 3);
    const listed = [defineWorker(import.meta, (n) => n * 4), defineWorker(import.meta, (n) => [5, Math.random()])];\n`;
  const program = (definitions: string, ...runs: string[][]) => ({
    'main.mjs': `${IMPORTS} ${SHOW}\n${definitions} if (isMain) {
      ${runs.map(([worker, journal]) => `await show(map(${worker}, [1], { journal: '${journal}' }));`).join('')} }`,
  });
  const cwd = project(program(double + others, ['double', 'a'], ['listed[1]', 'b']));
  const first = await printed(cwd, 'main.mjs');

  const runs = [
    ['double', 'a'],
    ['listed[1]', 'b'],
    ['triple', 'a'],
    ['listed[0]', 'b'],
  ];
  folderWith(program(others + double.replace('n * 2', '2 * n'), ...runs), cwd);
  expect(await printed(cwd, 'main.mjs')).toEqual([
    ...first,
    expect.stringMatching(/double.*triple/),
    expect.stringMatching(/anonymous.*anonymous/),
  ]);
});

describe('an error points the way', () => {
  test('from a plain function to `defineWorker` and `mapAsync`', async () => {
    await expect(map((n) => n, [1])).rejects.toThrow(/`defineWorker\(import\.meta, fn\)`.*`mapAsync/);
  });

  test('from a missing relative path to the working directory and `new URL`', async () => {
    await expect(map('./absent.js', [1], { board: plainBoard().board })).rejects.toThrow(
      `working directory, which is ${process.cwd()}. For a file next to your module, pass \`new URL("./absent.js", import.meta.url)\``,
    );
  });

  test('from a program that has no file', async () => {
    const source = `${IMPORTS} await map(defineWorker(import.meta, (n) => n), [1])`;
    expect((await node(['--input-type=module', '-e', source])).stderr).toContain('does not work in a REPL');
  });

  test('from bad arguments', () => {
    expect(() => defineWorker((n) => n)).toThrow('Expected `file` to be `import.meta`');
    expect(() => defineWorker(import.meta, 'work')).toThrow('Expected `work` to be a function');
    expect(() => defineWorker(import.meta, () => 1, { setUp() {} })).toThrow('Unknown option `setUp`');
    expect(() => new Pool(where, { name: 'scale' })).toThrow('Expected `name` to be left out');
  });
});
