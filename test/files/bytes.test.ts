import { spawnSync } from 'node:child_process';
import { appendFileSync, closeSync, openSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readChunks } from '../../src/files/bytes.js';
import { readItems } from '../../src/files/index.js';
import { root } from '../support/files.js';
import { collect, fileWith } from '../support/input.js';
import { range, TASKS } from '../support/pools.js';

const LINES = range(20_000).map((n) => `line ${n}`.padEnd(99, '.'));
const TEXT = `${LINES.join('\n')}\n`;

/** Reads a file to its end or its error, and calls `change` after the first line. */
async function readWhile(path: string, change = () => {}) {
  const lines: unknown[] = [];
  try {
    for await (const line of readItems(path)) if (lines.push(line) === 1) change();
    return { lines };
  } catch (error) {
    return { lines, error: (error as Error).message };
  }
}

describe('a file that changes while it is read', () => {
  test.each([
    ['emptied', (path: string) => truncateSync(path)],
    ['cut ahead of the reader', (path: string) => truncateSync(path, TEXT.length - 150)],
    ['emptied and filled again', (path: string) => writeFileSync(path, `new\n${TEXT}`)],
  ])('fails after its whole lines if it is %s', async (_how, change) => {
    const path = fileWith('a.log', TEXT);
    const { lines, error } = await readWhile(path, () => change(path));
    expect(error).toContain('a.log: it was cut or rewritten while it was read');
    expect(lines).toEqual(LINES.slice(0, lines.length));
  });

  test('gives the lines that are appended', async () => {
    const path = fileWith('a.log', TEXT);
    expect(await readWhile(path, () => appendFileSync(path, 'new'))).toEqual({ lines: [...LINES, 'new'] });
  });

  test('may be emptied once all of it has been read', async () => {
    const path = fileWith('a.log', 'a\nb\n');
    expect(await readWhile(path, () => truncateSync(path))).toEqual({ lines: ['a', 'b'] });
  });

  test.each(['--input', 'standard input'])("from %s does not give the run's own output", (way) => {
    const path = fileWith('a.log', TEXT);
    const [input, output] = [openSync(path, 'r'), openSync(path, 'a')];
    const run = [
      'run',
      TASKS,
      '--name',
      'echo',
      '--output-format',
      'raw',
      '-i',
      way === '--input' ? path : '-',
    ];
    const { status } = spawnSync(process.execPath, [join(root, 'dist/cli.js'), ...run], {
      stdio: [input, output, 'ignore'],
      timeout: 20_000,
    });
    [input, output].forEach(closeSync);
    expect([status, readFileSync(path, 'utf8') === TEXT + TEXT]).toEqual([0, true]);
  });
});

describe('gzip', () => {
  test('members are all read, with any zeros between them and wherever the chunks end', async () => {
    const members = fc.array(fc.tuple(fc.string(), fc.nat(12)), { minLength: 1, maxLength: 4 });
    const property = fc.asyncProperty(members, fc.integer({ min: 1, max: 80 }), async (texts, size) => {
      const packed = Buffer.concat(texts.flatMap(([text, zeros]) => [gzipSync(text), Buffer.alloc(zeros)]));
      const chunks = range(Math.ceil(packed.length / size)).map((n) =>
        packed.subarray(n * size, (n + 1) * size),
      );
      const read = await collect(readChunks({ size: undefined, open: () => Readable.from(chunks) }));
      expect(read.map(({ bytes }) => bytes).join('')).toBe(texts.map(([text]) => text).join(''));
    });
    await fc.assert(property, { numRuns: 100, seed: 25 });
  });

  test('large members may have many zeros between them', async () => {
    const packed = Buffer.concat([gzipSync(TEXT), Buffer.alloc(600_000), gzipSync(TEXT), Buffer.alloc(9)]);
    expect(await readWhile(fileWith('a.gz', packed))).toEqual({ lines: [...LINES, ...LINES] });
  });

  test.each(['done\n', '\0\0done\n', 'é\n'.repeat(200_000)])(
    'that text follows gives all its lines, and then an error: %#',
    async (text) => {
      expect(await readWhile(fileWith('a.gz', Buffer.concat([gzipSync(TEXT), Buffer.from(text)])))).toEqual({
        lines: LINES,
        error: expect.stringContaining('a.gz: its gzip data is followed by something else, such as text'),
      });
    },
  );

  test('that lacks its last bytes gives its lines, and then an error', async () => {
    expect(await readWhile(fileWith('a.gz', gzipSync(TEXT).subarray(0, -6)))).toEqual({
      lines: LINES,
      error: expect.stringContaining('its gzip data is damaged or incomplete'),
    });
  });
});
