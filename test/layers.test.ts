import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join, sep } from 'node:path';
import { expect, test } from 'vitest';
import { root } from './support/files.js';

const LAYERS =
  'base display/text display/job display/terminal display/board display/views files wire typescript define worker engines journal schedule watch pool cluster exec cli testing'.split(
    ' ',
  );

const SOURCES = new Map(
  readdirSync(join(root, 'src'), { recursive: true, encoding: 'utf8' })
    .filter((file) => file.endsWith('.ts'))
    .map((file) => [file, readFileSync(join(root, 'src', file), 'utf8')]),
);

/** The source files that a file imports, for types alone and dynamically too. */
function importsOfFile(file: string) {
  const imports = (SOURCES.get(file) ?? '').matchAll(/(?:from |import\()'(\.[^']*)\.js'/g);
  return [...imports].map(([, path]) => join(file, '..', `${path}.ts`));
}

function importsOf(layer: string) {
  return [...SOURCES.keys()].filter((file) => file.startsWith(join(layer, sep))).flatMap(importsOfFile);
}

function foldersImportedBy(layer: string) {
  const folders = importsOf(layer).map((path) => path.replaceAll(sep, '/').match(/^(?:display\/)?[^/]*/)[0]);
  return [...new Set(folders)].filter((folder) => folder !== layer).sort();
}

test.each(LAYERS)('%s imports only from the folders before it', (layer) => {
  expect(LAYERS.slice(0, LAYERS.indexOf(layer))).toEqual(expect.arrayContaining(foldersImportedBy(layer)));
});

test.each([
  ['engines', 'base define display/job display/text files wire worker'],
  ['journal', 'base display/job display/text files wire'],
  ['schedule', 'base display/job display/text engines files journal wire'],
])('%s knows no board, and no more than %s', (layer, allowed) => {
  expect(allowed.split(' ')).toEqual(expect.arrayContaining(foldersImportedBy(layer)));
});

test('no file imports itself through others', () => {
  const cycles: string[] = [];
  const checked = new Set<string>();
  const visit = (file: string, path: string[]): void => {
    if (path.includes(file)) cycles.push([...path.slice(path.indexOf(file)), file].join(' > '));
    else if (!checked.has(file)) for (const next of importsOfFile(file)) visit(next, [...path, file]);
    checked.add(file);
  };
  for (const file of SOURCES.keys()) visit(file, []);
  expect(cycles).toEqual([]);
});

test('no type name is declared twice', () => {
  const declarations = /^(?:export )?(?:abstract )?(?:class|interface|type) (\w+)/gm;
  const names = [...SOURCES.values()].flatMap((text) =>
    [...text.matchAll(declarations)].map(([, name]) => name),
  );
  expect(names.filter((name, at) => names.indexOf(name) !== at)).toEqual([]);
});

test('each folder of tests mirrors a folder of the source', () => {
  const others = /^(?:fixtures|package|released|support|workers)\b/;
  const folders = readdirSync(join(root, 'test'), { recursive: true, encoding: 'utf8' }).filter(
    (path) => !others.test(path) && statSync(join(root, 'test', path)).isDirectory(),
  );
  expect(folders.filter((folder) => !existsSync(join(root, 'src', folder)))).toEqual([]);
});

test('the scheduler knows a journal only as an option', () => {
  expect(importsOf('schedule').filter((path) => /^journal.(?!options)/.test(path))).toEqual([]);
});

test('the command line calls pool/, never the scheduler', () => {
  expect(importsOf('cli').filter((path) => /^schedule.(?!errors|options)/.test(path))).toEqual([]);
});

test("other folders get the journal's code only through its lazy loader", () => {
  const sources = readdirSync(join(root, 'src'), { recursive: true, encoding: 'utf8' })
    .filter((file) => file.endsWith('.ts') && !file.startsWith('journal'))
    .map((file) => readFileSync(join(root, 'src', file), 'utf8'));
  const imports = sources.join('\n').matchAll(/^import (?!type)[^;]*from '[./]+\/journal\/([^']*)'/gm);
  expect([...new Set([...imports].map(([, path]) => path))].sort()).toEqual(['load.js', 'options.js']);
});

test('a thread loads no display code', () => {
  expect(['base', 'define', 'display/job', 'display/text', 'files', 'typescript', 'wire']).toEqual(
    expect.arrayContaining(foldersImportedBy('worker')),
  );
  expect(readFileSync(join(root, 'dist/thread.cjs'), 'utf8')).not.toMatch(/chalk|cli-progress|string-width/);
});

test('the package exports what it means to keep, and no more', async () => {
  expect(Object.keys(await import('../src/index.js')).sort()).toEqual(
    'BatchError Board Lines Pool TaskError defineWorker isMain map mapAsync mapFile processes statusLogger stream streamAsync stripAnsi sweep'.split(
      ' ',
    ),
  );
  expect(Object.keys(await import('../src/cluster/index.js')).sort()).toEqual(['cluster', 'serve']);
  expect(Object.keys(await import('../src/files/index.js')).sort()).toEqual([
    'readItems',
    'readPart',
    'splitFile',
  ]);
  expect(Object.keys(await import('../src/testing/index.js'))).toEqual(['testJob']);
});
