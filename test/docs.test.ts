import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { expectToRun, PAGES, programsOf, readPage } from './support/docs.js';
import { root } from './support/files.js';

const prose = (page: string) => readPage(page).replace(/^```.*?^```/gms, '');

const anchorsOf = (page: string) =>
  [...prose(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

test('every link leads to a file and a heading', () => {
  const broken = PAGES.flatMap((page) =>
    [...prose(page).matchAll(/\]\((?!https:)([^)#]*)#?([^)]*)\)/g)].flatMap(([link, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page;
      const isThere = existsSync(join(root, target)) && (!anchor || anchorsOf(target).includes(anchor));
      return isThere ? [] : `${page}: ${link}`;
    }),
  );
  expect(broken).toEqual([]);
});

test("the README's table has every page", () => {
  expect(PAGES.filter((page) => !prose('README.md').split('## Docs')[1].includes(`](${page})`))).toEqual([
    'README.md',
  ]);
});

// The cluster's programs need a Redis, so test/cluster/docs.test.ts runs them.
const programs = PAGES.filter((page) => page !== 'docs/cluster.md').flatMap(programsOf);

test('the manual has programs to run', () => expect(programs.length).toBeGreaterThan(30));

test.each(programs)('the program at $place runs as pasted', expectToRun);
