import { realpathSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { filesOfCommand } from '../../src/exec/program.js';
import { folderWith } from '../support/files.js';

test.each(['>', '> ', '>>', '>> ', '2>> ', '>| '])(
  'a cache compares the file that a script reads, and not the one after "%s"',
  (redirection) => {
    const folder = realpathSync(folderWith({ in: '', log: '' }));
    const [input, log] = [join(folder, 'in'), join(folder, 'log')];
    expect(filesOfCommand([`no-such-program < ${input} ${redirection}${log}`], true)).toEqual([input]);
  },
);
