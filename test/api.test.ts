// docs/api.md has to list every export, member, option and flag, in the words of its TSDoc.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command } from 'commander';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { addBench } from '../src/cli/bench.js';
import { addExec } from '../src/cli/exec/command.js';
import { addRun } from '../src/cli/run.js';
import { addServe } from '../src/cli/serve.js';
import { addStatus } from '../src/cli/status.js';
import { root } from './support/files.js';

const read = (path: string) => readFileSync(join(root, path), 'utf8');

/** The words of Markdown or TSDoc, in lower case and without links, backticks or line breaks. */
const wordsOf = (text: string) =>
  text
    .replace(/\{@link (\w+)\s*\}/g, '$1')
    .replace(/\[([^\]]+)\]\([^)]*\)/g, '$1')
    .replaceAll('\\|', '|')
    .replace(/\s+/g, ' ')
    .replaceAll('`', '')
    .toLowerCase()
    .trim();

/** The text under each heading of the reference, by the heading's text without backticks. */
const sections = new Map(
  read('docs/api.md')
    .split(/^#+ /m)
    .map((section) => [section.split('\n', 1)[0].replaceAll('`', ''), section]),
);

/** A member is an entry of a list, and a flag is a row of a table. Either starts with its names, which may be a link. */
const ROW = /^[-|] \[?(`[^`]*`(?:, `[^`]*`)*).*(?:\n {2}.*)*/gm;

/** The members or flags of a section. */
const rowsOf = (section = '') =>
  [...section.matchAll(ROW)].map(([row, names]) => ({
    names: [...names.matchAll(/`(?:\w+\.)?([\w-]+)[^`]*`/g)].map(([, name]) => name),
    text: wordsOf(row),
  }));

const entryPoints = Object.keys(JSON.parse(read('package.json')).exports).flatMap((subpath) => {
  if (subpath === './package.json') return [];
  if (subpath !== './workers/*') return join(root, 'src', subpath, 'index.ts');
  return readdirSync(join(root, 'workers')).map((name) => join(root, 'workers', name));
});

const program = ts.createProgram(entryPoints, {
  module: ts.ModuleKind.NodeNext,
  lib: ['lib.es2022.d.ts'],
  types: [],
});
const checker = program.getTypeChecker();

/** Each export by its heading. A shipped worker is a default export, and goes by the name of its module. */
const exported = new Map(
  entryPoints.flatMap((file) => {
    const module = checker.getSymbolAtLocation(program.getSourceFile(file) as ts.Node) as ts.Symbol;
    return checker.getExportsOfModule(module).map((symbol): [string, ts.Symbol] => {
      const heading =
        symbol.name === 'default' ? file.replace(/.*[\\/](\w+)\.ts/, 'threadboard/workers/$1') : symbol.name;
      return [heading, symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol];
    });
  }),
);

const tagOf = (symbol: ts.Symbol, name: string) => symbol.getJsDocTags().find((tag) => tag.name === name);

/** What TSDoc says of a symbol: its description, and its default if it has one. */
const tsdocOf = (symbol: ts.Symbol) =>
  [symbol.getDocumentationComment(checker), tagOf(symbol, 'defaultValue')?.text]
    .filter((parts) => parts !== undefined)
    .map((parts) => wordsOf(ts.displayPartsToString(parts)));

const isPublic = (member: ts.Symbol) => /^[a-z]/.test(member.name) && !tagOf(member, 'internal');

/** Whether a member is public, and declared by this package in a type that has no section of its own. */
function belongsTo(owner: ts.Symbol, member: ts.Symbol) {
  const declaration = member.declarations?.[0];
  if (!declaration || !isPublic(member)) return false;
  if (declaration.getSourceFile().fileName.includes('node_modules')) return false;
  const type = ts.findAncestor(
    declaration,
    (node) =>
      ts.isInterfaceDeclaration(node) || ts.isClassDeclaration(node) || ts.isTypeAliasDeclaration(node),
  );
  const typeName = type && ts.getNameOfDeclaration(type as ts.Declaration)?.getText();
  return !typeName || typeName === owner.name || !exported.has(typeName);
}

/** The fields of the options that a function takes, and of the object that it returns. */
function optionsOf(symbol: ts.Symbol) {
  return checker
    .getTypeOfSymbol(symbol)
    .getCallSignatures()
    .flatMap((signature) => [
      ...signature.parameters
        .filter(({ name }) => name === 'options' || name === 'hooks')
        .map((parameter) => checker.getTypeOfSymbol(parameter)),
      signature.getReturnType(),
    ])
    .flatMap((type) => type.getProperties());
}

function membersOf(owner: ts.Symbol) {
  const fields = checker.getDeclaredTypeOfSymbol(owner).getProperties().filter(isPublic);
  return [...fields, ...[owner, ...fields].flatMap(optionsOf)].filter((member) => belongsTo(owner, member));
}

test('every export has a section, which says what its TSDoc says', () => {
  expect([...exported.keys()]).toEqual(
    expect.arrayContaining(['map', 'Outcome', 'serve', 'readPart', 'testJob']),
  );
  for (const [heading, symbol] of exported) {
    const [description] = tsdocOf(symbol);
    expect.soft(description, `the TSDoc of ${heading}`).not.toBe('');
    expect.soft(wordsOf(sections.get(heading) ?? ''), `the section on ${heading}`).toContain(description);
  }
});

test('no section is about something that is not exported', () => {
  const headings = [...read('docs/api.md').matchAll(/^#+ `(.*)`$/gm)].map(([, heading]) => heading);
  expect(headings.filter((heading) => !exported.has(heading))).toEqual([]);
});

test('every option and member has a row, with the description and the default of its TSDoc', () => {
  expect(membersOf(exported.get('Pool') as ts.Symbol).map(({ name }) => name)).toContain('force');
  for (const [heading, owner] of exported) {
    const rows = rowsOf(sections.get(heading));
    for (const member of membersOf(owner)) {
      const row = rows.find(({ names }) => names.includes(member.name));
      for (const words of tsdocOf(member)) {
        expect.soft(words, `the TSDoc of ${heading}.${member.name}`).not.toBe('');
        expect.soft(row?.text ?? '', `the row for ${heading}.${member.name}`).toContain(words);
      }
    }
  }
});

test('the flags of each command are those that the reference lists for it', () => {
  const program = new Command();
  for (const addCommand of [addRun, addExec, addStatus, addBench, addServe]) addCommand(program);
  for (const command of program.commands) {
    const listed = [...sections.values()]
      .filter((section) => /^For (.*?)\./m.exec(section)?.[1].includes(`\`${command.name()}\``))
      .flatMap(rowsOf)
      .flatMap(({ names }) => names);
    const flags = command.options
      .filter(({ hidden }) => !hidden)
      .flatMap(({ short, long }) => [short ?? [], long ?? []].flat());
    expect.soft(listed.sort(), command.name()).toEqual(flags.sort());
  }
});
