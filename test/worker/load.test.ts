import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { map } from '../../src/index.js';
import { loadWorker } from '../../src/worker/load.js';
import { threadboard } from '../support/cli.js';
import { folderWith, tempFolder } from '../support/files.js';
import { plainBoard, rejection } from '../support/pools.js';
import { HABITS, LANGUAGE } from './typescript-cases.js';

/** Runs the first of `files` as the worker, on the item 2. */
function runProject(files: Record<string, string>) {
  const [folder, { board }] = [folderWith(files), plainBoard()];
  const worker = join(folder, Object.keys(files)[0]);
  return { folder, worker, result: map(worker, [2], { board }).then(([result]) => result) };
}

/** Runs `w.ts` from the command line, and lists what that wrote in its own folder and in the temporary one. */
async function runCommand(files: Record<string, string>, env = {}) {
  const [cwd, temporary] = [folderWith(files), tempFolder()];
  const output = await threadboard(['run', 'w.ts', 'a'], {
    cwd,
    env: { TMPDIR: temporary, HOME: temporary, ...env },
  });
  const written = [...readdirSync(cwd), ...readdirSync(temporary)].filter((name) => !(name in files));
  return { ...output, written };
}

describe('a TypeScript worker', () => {
  test.each([...LANGUAGE, ...HABITS])('runs with %s', async (_name, files, expected) => {
    const warn = vi.spyOn(process.stderr, 'write');
    onTestFinished(() => warn.mockRestore());
    expect(await runProject(files).result).toEqual(expected);
    expect(warn.mock.calls.join()).not.toContain('CommonJS');
  });

  test('has its own lines and columns in a stack', async () => {
    const { folder, result } = runProject({
      'w.ts': `import { fail } from './fail';\nenum E { A }\nexport default (n: number): void => { fail<number>(n) }`,
      'fail.ts': `interface A {\n  a: 1;\n}\nexport function fail<T>(_: T): never { throw new Error(__filename) }`,
    });
    const { cause } = (await rejection(result)).errors[0];
    expect(
      (cause as Error).stack
        ?.replaceAll(folder, '')
        .match(/\w+\.ts:\d+:\d+/g)
        ?.slice(0, 2),
    ).toEqual(['fail.ts:4:46', 'w.ts:3:39']);
  });

  test.each([
    ['a constant', `import { w } from './w'; const early = w; export const a = () => early ?? 1`],
    ['`require`', `const early = require('./w'); export const a = () => early.w`],
  ])('that reads %s too early in a cycle loads as CommonJS, and says so', async (_what, source) => {
    const { stdout, stderr, written } = await runCommand({
      'w.ts': `import { a } from './a'; export const w: number = 1; export default () => a()`,
      'a.ts': source,
    });
    expect([JSON.parse(stdout).value, written]).toEqual([1, []]);
    expect(stderr).toContain('A cycle of imports reads a module before it has run');
  });

  test('loads as CommonJS where the compiler has no native part, and says so', async () => {
    const files = { 'w.ts': 'enum E { A } export default () => E[0]' };
    const { stdout, stderr, written } = await runCommand(files, { NAPI_RS_FORCE_WASI: 'error' });
    expect([JSON.parse(stdout).value, written]).toEqual(['A', []]);
    expect(stderr).toContain('The native part of oxc-transform is not installed');
  });

  test('that needs the paths of a broken tsconfig.json says what is wrong with that', async () => {
    const { result } = runProject({ 'w.ts': `import '@/a'`, 'tsconfig.json': '{ "extends": "absent" }' });
    await expect(result).rejects.toThrow(/'@\/a'.*tsconfig\.json cannot be read: .*absent/);
  });

  test.each(['ClassMethodDecoratorContext', 'any'])(
    'is refused, not miscomputed, for a standard decorator whose context is %s',
    async (type) => {
      const { result } = runProject({
        'w.ts': `const twice = (method: any, _: ${type}) => (n: number) => 2 * method(n);
          class A { @twice same(n: number) { return n } } export default new A().same`,
      });
      await expect(result).rejects.toThrow(/standard decorator.*compile the worker first/);
    },
  );

  test('leaves nothing compiled on the disk, and warns of nothing', async () => {
    const { stdout, stderr, written } = await runCommand({ 'w.ts': 'export default (item: string) => item' });
    expect([JSON.parse(stdout).value, written]).toEqual(['a', []]);
    expect(stderr).not.toMatch(/warning|CommonJS/i);
  });
});

test.each<[string, Record<string, string>, string]>([
  ['an ES module', { 'w.mjs': '// é\nexport default (n) => {\n  return n +* 1;\n}' }, 'w.mjs:3'],
  ['an ES module that ends too soon', { 'w.mjs': '\nexport default (' }, 'w.mjs:2'],
  ['an ES module with no "type"', { 'w.js': '\nexport default (n) => n +* 1' }, 'w.js:2'],
  ['CommonJS', { 'w.cjs': '\nmodule.exports = (n) => n +* 1' }, 'w.cjs:2'],
  ['TypeScript', { 'w.ts': 'type A = 1;\nexport default (n: A) => n +* 1' }, 'w.ts:2'],
  ['an import of an ES module', { 'w.mjs': `import './a.mjs'`, 'a.mjs': '\n\nlet a; let a' }, 'a.mjs:3'],
  ['an import of TypeScript', { 'w.ts': `import './a'`, 'a.ts': '\n\nconst a: = 1' }, 'a.ts:3'],
  ['JavaScript that TypeScript imports', { 'w.ts': `import './a.mjs'`, 'a.mjs': '\n\n1 +* 1' }, 'a.mjs:3'],
  ['the name of an import', { 'w.mjs': `\nimport { b } from './a.mjs'`, 'a.mjs': '' }, 'w.mjs:2'],
])('a syntax error in %s names its line', async (_kind, files, place) => {
  const { folder, worker, result } = runProject(files);
  const { message } = await rejection(result);
  expect(message).toContain(`Cannot load the worker ${worker}: `);
  expect(message.replace(/(:\d+):\d+\)$/, '$1)')).toContain(`(${join(folder, place)})`);
});

describe('a promise of the function', () => {
  test.each([
    ['w.mjs', 'export default Promise.resolve((n) => n * 2)'],
    ['w.cjs', 'module.exports = (async () => (n) => n * 2)()'],
    ['w.ts', 'module.exports = Promise.resolve((n: number) => n * 2)'],
  ])('runs from %s', async (name, source) => {
    expect(await runProject({ [name]: source }).result).toBe(4);
  });

  test('that rejects is a worker that does not load', async () => {
    const { worker, result } = runProject({
      'w.mjs': `export default Promise.reject(new Error('no model'))`,
    });
    await expect(result).rejects.toThrow(`Cannot load the worker ${worker}: no model`);
  });
});

test('`find` gives another export, or says which there are', async () => {
  const source = 'export default () => 1; export const late = Promise.resolve(() => 2), size = 3';
  const { find } = await loadWorker(join(folderWith({ 'w.mjs': source }), 'w.mjs'), 'default');
  expect(((await find('late')) as () => number)()).toBe(2);
  await expect(find('size')).rejects.toThrow('it has no exported function "size" (it has default)');
});
