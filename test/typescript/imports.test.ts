import { symlinkSync } from 'node:fs';
import { join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { traceImports } from '../../src/typescript/imports.js';
import { folderWith } from '../support/files.js';

function trace(files: Record<string, string>, prepare = (_folder: string) => {}) {
  const folder = folderWith(files);
  prepare(folder);
  const imports = traceImports(join(folder, Object.keys(files)[0]));
  return { ...imports, files: imports.files.map((file) => relative(folder, file)).sort() };
}

test('every way to load a local file is followed, and a comment or a type is not', () => {
  const files = {
    'main.ts': `import { a } from '@/alias';
      import type { T } from './types.js';
      import { createRequire } from 'node:module';
      export * from './folder';
      // require('./comment.js'), import(computed)
      const load = createRequire(import.meta.url);
      export default async (): Promise<T> => [a, load('./common.cjs'), await import(\`./late.mjs\`)];`,
    'tsconfig.json': '{ "compilerOptions": { "paths": { "@/*": ["./src/*"] } } }',
    'src/alias.ts': 'import "../main.js"; export const a = 1;',
    'folder/index.tsx': 'export const b = 1;',
    'common.cjs': 'try { require("optional"); } catch {} return require("./data.json");',
    'data.json': '{}',
    'late.mjs': '#!/usr/bin/env node\n',
    'types.ts': '',
    'comment.js': '',
  };
  expect(trace(files)).toEqual({
    files: ['common.cjs', 'data.json', 'folder/index.tsx', 'late.mjs', 'main.ts', 'src/alias.ts'],
    settings: [['tsconfig.json', '{"paths":{"@/*":["./src/*"]}}']],
    problem: undefined,
  });
});

test("a package counts by its version and its dependencies' versions, and a workspace by its files", () => {
  const files = {
    'main.mjs': 'import "@scope/tool/lib/part.js"; import "linked";',
    'node_modules/@scope/tool/package.json':
      '{ "name": "@scope/tool", "version": "1.0.0", "dependencies": { "deep": "*" } }',
    'node_modules/@scope/tool/lib/package.json': '{ "type": "module" }',
    'node_modules/@scope/tool/lib/part.js': 'import(computed)',
    'node_modules/deep/package.json': '{ "name": "deep", "version": "2.0.0" }',
    'packages/linked/package.json': '{ "name": "linked", "version": "0.0.0" }',
    'packages/linked/index.js': '',
  };
  const link = (folder: string) => symlinkSync('../packages/linked', join(folder, 'node_modules/linked'));
  expect(trace(files, link)).toEqual({
    files: ['main.mjs', 'packages/linked/index.js'],
    settings: [
      ['the package @scope/tool', '1.0.0'],
      ['the package deep', '2.0.0'],
    ],
    problem: undefined,
  });
});

test.each([
  ['import("./rules/" + name)', 'main.js imports a module whose name it computes'],
  ['require(name)', 'main.js imports a module whose name it computes'],
  ['import "virtual:rules"', 'main.js imports virtual:rules, which was not found'],
])('%s makes the lists incomplete', (code, problem) => {
  expect(trace({ 'main.js': code }).problem).toBe(problem);
});
