import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { root } from './support/files.js';

const LAYERS =
  'base text job terminal board views files wire typescript worker engines journal schedule watch pool cluster cli testing'.split(
    ' ',
  );

function importsOf(layer: string) {
  const files = readdirSync(join(root, 'src', layer), { recursive: true, encoding: 'utf8' }).filter((file) =>
    file.endsWith('.ts'),
  );
  return files.flatMap((file) => {
    const imports = readFileSync(join(root, 'src', layer, file), 'utf8').matchAll(/from '(\.[^']*)'/g);
    return [...imports].map(([, path]) => join(layer, file, '..', path));
  });
}

function foldersImportedBy(layer: string) {
  const folders = importsOf(layer).map((path) => path.split(/[\\/]/)[0]);
  return [...new Set(folders)].filter((folder) => folder !== layer).sort();
}

test.each(LAYERS)('%s imports only from the folders before it', (layer) => {
  expect(LAYERS.slice(0, LAYERS.indexOf(layer))).toEqual(expect.arrayContaining(foldersImportedBy(layer)));
});

test.each([
  ['engines', 'base files job text wire worker'],
  ['journal', 'base files text wire'],
  ['schedule', 'base engines files job journal text wire'],
])('%s knows no board, and no more than %s', (layer, allowed) => {
  expect(allowed.split(' ')).toEqual(expect.arrayContaining(foldersImportedBy(layer)));
});

test('the command line calls pool/, never the scheduler', () => {
  expect(importsOf('cli').filter((path) => /^schedule.(?!errors|options)/.test(path))).toEqual([]);
});

test('a thread loads no display code', () => {
  expect(['base', 'files', 'job', 'text', 'typescript', 'wire']).toEqual(
    expect.arrayContaining(foldersImportedBy('worker')),
  );
  expect(readFileSync(join(root, 'dist/thread.cjs'), 'utf8')).not.toMatch(/chalk|cli-progress|string-width/);
});

test('the package exports what it means to keep, and no more', async () => {
  expect(Object.keys(await import('../src/index.js')).sort()).toEqual(
    'BatchError Board Lines Pool TaskError defineWorker isMain map mapAsync processes statusLogger stream streamAsync stripAnsi sweep'.split(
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
