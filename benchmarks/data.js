// Makes large files from the public data in the development dependencies, by repeating each set's records.
// node benchmarks/data.js NAME MEGABYTES [FOLDER] writes one of them, and prints its path.
import { appendFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

const read = (path) => readFileSync(new URL(`../node_modules/${path}`, import.meta.url), 'utf8');
const readJson = (path) => JSON.parse(read(path));
const readLines = (path) => read(path).trimEnd().split(/\r?\n/);

const escapeUnit = (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;

/** JSON as Python's `json.dumps` writes it: a space after each comma and colon, and only ASCII. */
function pythonJson(value) {
  if (Array.isArray(value)) return `[${value.map(pythonJson).join(', ')}]`;
  if (value === null || typeof value !== 'object') {
    return JSON.stringify(value).replace(/[\u007f-\uffff]/g, escapeUnit);
  }
  const members = Object.entries(value).map(([key, member]) => `${pythonJson(key)}: ${pythonJson(member)}`);
  return `{${members.join(', ')}}`;
}

const JSON_SETS = {
  earthquakes: () => readJson('vega-datasets/data/earthquakes.json').features,
  movies: () => readJson('vega-datasets/data/movies.json'),
  flights: () => readJson('vega-datasets/data/flights-20k.json'),
  countries: () => readJson('world-countries/countries.json'),
};

function table(path) {
  const [header, ...lines] = readLines(path);
  return { header, lines };
}

/** For each file's name, a function that gives its `lines`, and its `header` if it is a table. */
const SOURCES = {};
for (const [name, records] of Object.entries(JSON_SETS)) {
  SOURCES[`${name}.jsonl`] = () => ({ lines: records().map((record) => JSON.stringify(record)) });
  SOURCES[`${name}-python.jsonl`] = () => ({ lines: records().map(pythonJson) });
}
SOURCES['dom-types.txt'] = () => ({ lines: readLines('typescript/lib/lib.dom.d.ts') });
SOURCES['zipcodes.csv'] = () => table('vega-datasets/data/zipcodes.csv');
SOURCES['birdstrikes.csv'] = () => table('vega-datasets/data/birdstrikes.csv');

export const FILES = Object.keys(SOURCES);

/** Writes the file `name` into `folder`, up to the first line end after `megabytes`, and returns its path. */
export function writeDataFile(name, megabytes, folder) {
  if (!FILES.includes(name)) throw new Error(`There is no file ${name}. Choose from ${FILES.join(', ')}`);
  if (!(megabytes > 0)) throw new Error(`Expected the size to be a positive number of MB, got ${megabytes}`);
  const { header, lines } = SOURCES[name]();
  const copy = Buffer.from(`${lines.join('\n')}\n`);
  const path = resolve(join(folder, name));
  mkdirSync(folder, { recursive: true });
  writeFileSync(path, header === undefined ? '' : `${header}\n`);
  let left = Math.ceil(megabytes * 1e6);
  for (; left >= copy.length; left -= copy.length) appendFileSync(path, copy);
  appendFileSync(path, copy.subarray(0, copy.indexOf('\n', left) + 1));
  return path;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const [name, megabytes, folder = '.'] = process.argv.slice(2);
  console.log(writeDataFile(name, Number(megabytes), folder));
}
