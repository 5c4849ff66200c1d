import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { splitFile } from '../../src/files/index.js';
import { nameOf } from '../../src/watch/label.js';
import { tempFolder } from '../support/files.js';

test('the parts of a file are told apart by where they start', async () => {
  const path = join(tempFolder(), 'access.log');
  writeFileSync(path, 'line\n'.repeat(40));
  expect((await splitFile(path, { size: 100 })).map(nameOf)).toEqual([
    'access.log at 0 B',
    'access.log at 100 B',
  ]);
});
