import { mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { transformSync } from 'oxc-transform';
import { expect } from 'vitest';
import { folderWith, root } from './files.js';
import { node } from './process.js';

export const PAGES = [
  'README.md',
  ...readdirSync(join(root, 'docs')).flatMap((name) => (name.endsWith('.md') ? `docs/${name}` : [])),
];

export const readPage = (page: string) => readFileSync(join(root, page), 'utf8');

/** A folder with these files, in which threadboard and the other packages can be imported. */
export function projectWith(files: Parameters<typeof folderWith>[0], packages: string[] = []) {
  const cwd = folderWith(files);
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(root, join(cwd, 'node_modules/threadboard'));
  for (const name of packages) symlinkSync(join(root, 'node_modules', name), join(cwd, 'node_modules', name));
  return cwd;
}

export interface Program {
  /** The page and the line. */
  place: string;
  name: string;
  code: string;
  /** The page's other files, which the program may use. */
  files: Record<string, string>;
}

/**
 * The runnable code blocks of a page. A `js` or `ts` block is runnable if it imports a value from threadboard, and any
 * other block is a fragment. A block that starts with a comment such as `// name.mjs` is a file of that name, which the
 * page's programs may use.
 */
export function programsOf(page: string): Program[] {
  const text = readPage(page);
  const blocks = [...text.matchAll(/^```(js|ts)\n(.*?)^```/gms)].map(({ 1: language, 2: code, index }) => ({
    place: `${page}:${text.slice(0, index).split('\n').length}`,
    name: /^\/\/ ([\w-]+\.[cm]?[jt]s)\b/.exec(code)?.[1] ?? `program.m${language}`,
    code,
  }));
  const files = Object.fromEntries(blocks.map(({ name, code }) => [name, code]));
  return blocks
    .filter(({ code }) => /^import (?!type ).*'threadboard[/']|require\('threadboard[/']/m.test(code))
    .map((block) => ({ ...block, files }));
}

/** What the comments after calls of `console.log` promise, as in `// 25, then timeout`. A final `...` stands for more. */
const promisedOutput = (code: string) =>
  [...code.matchAll(/console\.log\(.*; \/\/ (.*?)(?:\.\.\.)?$/gm)].flatMap(([, text]) =>
    text.split(', then '),
  );

/** Runs a program in a new project. It has to succeed, without a warning, and print what its comments promise. */
export async function expectToRun({ name, code, files }: Program) {
  // Node 20 cannot run TypeScript, so the program is compiled. A worker in a file of its own runs from source.
  const main = name.replace(/ts$/, 'js');
  const source = main === name ? code : transformSync(name, code).code;
  const cwd = projectWith({ ...files, [main]: source, 'package.json': '{ "type": "module" }' }, [
    'cli-progress',
  ]);
  const { code: status, stdout, stderr } = await node([main], { cwd });
  expect(status, stderr).toBe(0);
  expect(stderr).not.toContain('threadboard: ');
  for (const text of promisedOutput(code)) expect(stdout).toContain(text);
}
