import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { threadboard } from '../support/cli.js';
import { folderWith, tempFolder } from '../support/files.js';
import { rejection } from '../support/pools.js';
import { HABITS, LANGUAGE } from './cases.js';
import { runProject, tsconfig } from './support.js';

/** Runs `w.ts` from the command line, and lists what that wrote in its own folder and in the temporary one. */
async function runCommand(files: Record<string, string>, env = {}, items = ['a']) {
  const [cwd, temporary] = [folderWith(files), tempFolder()];
  const output = await threadboard(['run', 'w.ts', ...items, '-c', '2', '--batch-size', '1'], {
    cwd,
    env: { TMPDIR: temporary, HOME: temporary, ...env },
  });
  const written = [...readdirSync(cwd), ...readdirSync(temporary)].filter((name) => !(name in files));
  return { ...output, written };
}

describe('a TypeScript worker', () => {
  test.each([...LANGUAGE, ...HABITS])('runs with %s', async (_name, files, expected) => {
    const { result, logs } = runProject(files);
    expect(await result).toEqual(expected);
    expect(logs()).not.toMatch(/CommonJS|no export/);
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

  test.each([
    ['a class', `const tag = (_: any, context: any) => { seen.push(context?.name) }; @tag class A {}`],
    ['a field', `const tag = (_: any, context: any) => { seen.push(context.name) }; class A { @tag a = 1 }`],
    ['a method', `const tag = (_: any, { kind }: any) => { seen.push(kind) }; class A { @tag a() {} }`],
  ])('is refused for a standard decorator of %s that only reads its context', async (_kind, source) => {
    const { result } = runProject({ 'w.ts': `const seen: any[] = []; ${source}; export default () => seen` });
    await expect(result).rejects.toThrow(/standard decorator.*compile the worker first/);
  });

  test('warns once of a decorator that may be a standard one, unless tsconfig.json says which it is', async () => {
    const files = {
      'w.ts': `const seen: any[] = []; const tag = (value: any) => { seen.push(typeof value) };
        class A { @tag a() {} @tag b() {} } export default () => seen`,
    };
    const { stderr } = await runCommand({ ...files, 'tsconfig.json': tsconfig({}) }, {}, ['a', 'b']);
    expect(stderr.match(/w\.ts.*`experimentalDecorators`/g)).toHaveLength(1);
    const declared = await runCommand({
      ...files,
      'tsconfig.json': tsconfig({ experimentalDecorators: true }),
    });
    expect(declared.stderr).not.toContain('experimentalDecorators');
  });

  test.each([
    ['TypeScript', 'rates.ts', { 'rates.ts': 'export const rate = 2' }],
    ['a barrel', 'all.ts', { 'rates.ts': `export { rtae } from './all'`, 'all.ts': 'export const rate = 2' }],
    ['JSON', 'rates.json', { 'rates.json': '{ "rate": 2 }' }],
  ])('fails where it uses a name that %s does not export', async (_kind, file, files) => {
    const { folder, result } = runProject({
      'w.ts': `import { rtae } from './rates'; export default (n: number) => n * rtae`,
      ...files,
    });
    await expect(result).rejects.toThrow(`${join(folder, file)} has no export named \`rtae\``);
  });

  test('warns once of a name that CommonJS or Node does not export, but not of a test for one', async () => {
    const { stderr } = await runCommand({
      'w.ts': `import { rtae, optional } from './rates.cjs'; import { Wroker } from 'node:worker_threads';
        export default () => [rtae, rtae, Wroker, typeof optional]`,
      'rates.cjs': 'exports.rate = 2',
    });
    expect(stderr.match(/[\w.]+ has no export named `\w+`/g)).toEqual([
      'rates.cjs has no export named `rtae`',
      'worker_threads has no export named `Wroker`',
    ]);
  });

  test('keeps its columns in a stack after names from CommonJS', async () => {
    const source = `import { a } from './a.cjs';\nexport default () => [a, a, a, a, a.b.c, a, a, a, a]`;
    const { cause } = (await rejection(runProject({ 'w.ts': source, 'a.cjs': 'exports.a = 1' }).result))
      .errors[0];
    expect((cause as Error).stack).toContain('w.ts:2:39');
  });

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
