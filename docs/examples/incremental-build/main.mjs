// Builds a page in site/ from each text file in pages/. A rerun builds only the pages that are out of date.
import { mkdirSync, readdirSync } from 'node:fs';
import { basename } from 'node:path';
import { map } from 'threadboard';

const pages = readdirSync('pages')
  .filter((name) => name.endsWith('.txt'))
  .map((name) => ({
    source: `pages/${name}`,
    layout: 'layout.html',
    target: `site/${basename(name, '.txt')}.html`,
  }));

mkdirSync('site', { recursive: true });
const worker = new URL('render.mjs', import.meta.url);
const titles = await map(worker, pages, {
  label: (page) => page.target,
  journal: {
    path: 'build.journal',
    // The worker is an input too, so that an edit to it rebuilds every page.
    inputs: (page) => [page.source, page.layout, 'render.mjs'],
    outputs: (page) => page.target,
  },
});

// The journal returns the titles of the pages that did not have to be built, so the list is always complete.
console.log(titles.join('\n'));
