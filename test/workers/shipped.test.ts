import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { map } from '../../src/index.js';
import { root } from '../support/files.js';
import { plainBoard, rejection } from '../support/pools.js';

test('there are 9,592 primes below 100,000', async () => {
  const ranges = [[0, 3], [3, 50_000], '50000:100000'];
  const counts = await map('threadboard/workers/primes', ranges, { board: plainBoard().board });
  expect(counts).toEqual([1, 5132, 9592 - 5133]);
});

test('a range that is none is refused', async () => {
  const { message } = await rejection(
    map('threadboard/workers/primes', ['9:1'], { board: plainBoard().board }),
  );
  expect(message).toContain("Expected a rising range of integers, as [0, 1000] or '0:1000', got '9:1'");
});

test("the checksums of TypeScript's files are right, and progress is in bytes", async () => {
  const folder = join(root, 'node_modules/typescript');
  const paths = readdirSync(folder, { recursive: true, encoding: 'utf8' }).map((path) => join(folder, path));
  const files = paths.filter((path) => statSync(path).isFile());
  const { board, text } = plainBoard();
  const sums = await map('threadboard/workers/checksum', files, { board, keep: 'all' });
  expect(sums).toEqual(files.map((file) => createHash('sha256').update(readFileSync(file)).digest('hex')));
  board.stop();
  expect(text()).toMatch(/lib\/typescript\.js {2}100% {2}(\d+\.\d)\/\1 MB/);
});
