import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Worker } from 'node:worker_threads';
import ts from 'typescript';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Pool } from '../../src/index.js';
import { folderWith } from '../support/files.js';
import { CASES } from './differential-cases.js';
import { tsconfig } from './support.js';

// Each case runs twice: from source through the loader, and as tsc builds it on plain Node. The results must be equal.

const DEFAULTS = { module: 'nodenext', target: 'es2022', lib: ['es2015'], types: [], strict: true };

const RUN_SOURCE = 'export default async (url: string) => (await import(url)).default()';
const RUN_BUILDS = `
  import { parentPort, workerData } from 'node:worker_threads';
  const results = [];
  for (const url of workerData) {
    const exports = (await import(url)).default;
    results.push(await (exports.default ?? exports)());
  }
  parentPort.postMessage(results);`;

const root = realpathSync(mkdtempSync(join(tmpdir(), 'threadboard-')));
const folderOf = (side: string, index: number) => join(root, side, String(index));
let pool: Pool;
let built: unknown[];

/** Compiles in place, with one program for all the cases that have the same options. */
function build() {
  const groups = new Map<string, string[]>();
  for (const [index, { files, options }] of CASES.entries()) {
    const folder = folderWith({ 'package.json': '{}', ...files }, folderOf('build', index));
    const paths = options?.outDir && { outDir: join(folder, 'dist'), rootDir: join(folder, 'src') };
    const key = JSON.stringify({ ...DEFAULTS, ...options, ...paths });
    const sources = Object.keys(files).filter((name) => /\.[cm]?ts$/.test(name));
    groups.set(key, [...(groups.get(key) ?? []), ...sources.map((name) => join(folder, name))]);
  }
  for (const [key, sources] of groups) {
    const { options } = ts.convertCompilerOptionsFromJson(JSON.parse(key), root);
    ts.createProgram(sources, { ...options, noCheck: true }).emit();
  }
}

beforeAll(async () => {
  build();
  folderWith({ 'source.ts': RUN_SOURCE, 'builds.mjs': RUN_BUILDS }, root);
  const entries = CASES.map(({ files }, index) => {
    const entry = Object.keys(files)[0].replace(/^src/, 'dist').replace(/ts$/, 'js');
    return pathToFileURL(join(folderOf('build', index), entry)).href;
  });
  const oracle = new Worker(join(root, 'builds.mjs'), { workerData: entries, execArgv: ['-C', 'custom'] });
  built = await new Promise((resolve, reject) => oracle.on('message', resolve).on('error', reject));
  pool = new Pool(join(root, 'source.ts'), { concurrency: 1, board: { mode: 'silent' } });
}, 170_000);

afterAll(async () => {
  await pool?.close();
  rmSync(root, { recursive: true, force: true });
});

test.each(CASES.map((it, index) => [it.name, it, index] as const))(
  '%s',
  async (_name, { files, options }, index) => {
    const project = {
      'package.json': '{}',
      'tsconfig.json': tsconfig({ ...DEFAULTS, ...options }),
      ...files,
    };
    const entry = join(folderWith(project, folderOf('source', index)), Object.keys(files)[0]);
    expect(built[index]).toBeDefined();
    expect(await pool.run(pathToFileURL(entry).href)).toEqual(built[index]);
  },
);
