import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { cmdShell as cmd, posixShell, showCommand as show, toCmdLines } from '../../src/exec/shell.js';
import { Template } from '../../src/exec/template.js';
import { tempFolder } from '../support/files.js';

const sh = posixShell();

const wordsFor = (words, item, options = {}) =>
  new Template(words, options).commandFor({ item, index: 6 }).words;

function runScript(script, item, { cwd = tempFolder(), paths = false } = {}) {
  const { words, variables } = new Template([script], {
    shell: sh,
    itemKind: paths ? 'path' : undefined,
  }).commandFor({ item, index: 0 });
  return execFileSync(words[0], words.slice(1), {
    cwd,
    env: { ...process.env, ...variables },
    encoding: 'utf8',
  });
}

describe('placeholders', () => {
  test('take the parts of a path', () => {
    expect(wordsFor(['x', '{}', '{.}', '{/}', '{//}', '{/.}', '{#}', '-o{.}.img'], 'a.b/c.tar.gz')).toEqual([
      ...['x', 'a.b/c.tar.gz', 'a.b/c.tar', 'c.tar.gz', 'a.b', 'c.tar', '7', '-oa.b/c.tar.img'],
    ]);
  });

  // GNU parallel 20221122 gives "a\nb\n/c" here, so the comparison with it leaves this name out.
  test('take the base name after a folder with a line end', () => {
    expect(wordsFor(['x', '{/}', '{/.}'], 'a\n/b\n/c')).toEqual(['x', 'c', 'c']);
  });

  test('with none, the item is the last argument, and other braces stay', () => {
    expect(wordsFor(['awk', '{print}', '{a,b}', '{length}', 'A{3}'], 'f')).toEqual([
      ...['awk', '{print}', '{a,b}', '{length}', 'A{3}', 'f'],
    ]);
  });

  test('in an item are only text', () => {
    expect(wordsFor(['x', '{}{}', '{"in": {}}'], '{#}$&')).toEqual(['x', '{#}$&{#}$&', '{"in": {#}$&}']);
  });

  test('name fields and columns', () => {
    const item = { src: 'a/b.png', 'No.': 3, size: { w: 1 }, note: null, 'first name': 'Zoë' };
    const words = ['x', '{src}', '{src/.}', '{No.}', '{size}', '{note}', '{first name}', '{constructor}'];
    expect(wordsFor(words, item)).toEqual(['x', 'a/b.png', 'b', '3', '{"w":1}', '', 'Zoë', '{constructor}']);
    expect(wordsFor(['x', '{2}', '{1/}', '{}'], ['a/b', 'c'])).toEqual(['x', 'c', 'b', '["a/b","c"]']);
  });

  test('an unknown field is warned of once, and an item that lacks one fails', () => {
    const warnings = [];
    const template = new Template(['x', '{src}', '{other}'], { warn: (text) => warnings.push(text) });
    for (const index of [0, 1]) template.commandFor({ item: { src: 'a', size: 1 }, index });
    expect(warnings).toEqual(['{other} stays as it is in items without that field; the first has src, size']);
    expect(() => template.commandFor({ item: { size: 1 }, index: 2 })).toThrow('it has no field for {src}');
  });

  test('only {#} reads the index', () => {
    const filling = {
      item: 'a',
      get index() {
        throw new Error('read');
      },
    };
    expect(new Template(['x', '{}']).commandFor(filling).words).toEqual(['x', 'a']);
  });

  test.each(['a\0b', 'a\ud800'])('refuse %j, which no argument can hold', (item) => {
    expect(() => wordsFor(['x'], item)).toThrow('an argument cannot hold');
  });

  test('a path never starts an argument with a dash', () => {
    expect(wordsFor(['x', '{}', '{/}', 'out/{/}'], '-a/-b', { itemKind: 'path' })).toEqual([
      ...['x', './-a/-b', './-b', 'out/-b'],
    ]);
    expect(runScript('echo {/} "{/}" out/{/}', 'a/-n', { paths: true })).toBe('./-n ./-n out/-n\n');
  });
});

describe('a script', () => {
  const PLACES = [
    'printf "[%s]" {}',
    'printf "[%s]" "{}"',
    `printf "[%s]" '{}'`,
    'printf "[%s" "$(printf %s] {})"',
    `printf "[%s" "$(printf %s] '{}')"`,
    'printf "[%s" "`printf %s] {}`"',
    `: "it's" \\' \\" '\\' $((1 << (2))); printf "[%s]" {}`,
    `# it's {}\nf() { printf "[%s]" {}; }; f other`,
    'case a in a) printf "[%s]" {};; esac',
    'printf "[%s]"',
  ];
  const pieces = [...` \n\t'"\\$*?;&|<>(){}#~!=-é\``, '$(touch x)', '`touch x`', '$HOME', '{}', 'a'];
  const items = fc.array(fc.constantFrom(...pieces)).map((parts) => parts.join(''));

  test('gets any item as one word of text, wherever the placeholder stands', () => {
    const cwd = tempFolder();
    const examples = [[`a b; $(touch x) 'q'`], ['']];
    fc.assert(
      fc.property(items, (item) => {
        expect(runScript(PLACES.join('\necho {#}\n'), item, { cwd }).split(']1\n').slice(0, 9)).toEqual(
          Array(9).fill(`[${item}`),
        );
      }),
      { numRuns: 25, examples },
    );
    expect(runScript(PLACES.at(-1), examples[0][0], { cwd })).toBe(`[${examples[0][0]}]`);
    expect(readdirSync(cwd)).toEqual([]);
  });

  test('keeps its own variables and escaped braces', () => {
    expect(runScript(`a=own; echo $\{a} {a} \\{a}`, { a: 'field' })).toBe('own field {a}\n');
  });

  test('takes only integers into arithmetic', () => {
    expect(runScript('echo $(( ({} + 1) * 2 ))', '20')).toBe('42\n');
    expect(() => runScript('echo $(({}))', 'a[$(touch x)]')).toThrow('takes only integers');
  });

  test('says where a placeholder cannot be quoted', () => {
    expect(() => runScript('cat <<END\n{}\nEND', 'a')).toThrow('cannot follow a here-document');
    expect(runScript('f={}; cat <<END\n$f\nEND', 'a  b')).toBe('a  b\n');
  });

  test.each(['echo a;', 'echo a |', 'echo a # note'])('%j never runs the item as a command', (script) => {
    expect(() => runScript(script, 'true')).toThrow('put {} where it belongs');
  });

  test('what a dry run shows does the same when it is pasted', () => {
    const templates = [new Template(['printf', '[%s]']), new Template(['printf [%s] {}'], { shell: sh })];
    const cwd = tempFolder();
    fc.assert(
      fc.property(items, (item) => {
        const lines = templates.map((template) => show(template.commandFor({ item, index: 0 })));
        expect(execFileSync('sh', ['-c', lines.join('\n')], { cwd, encoding: 'utf8' })).toBe(
          `[${item}][${item}]`,
        );
      }),
      { numRuns: 25 },
    );
  });

  test('for cmd.exe quotes each reference, and refuses what would end the quotes', () => {
    const template = new Template(['type {} > "out {.}.txt"'], { shell: cmd });
    expect(template.commandFor({ item: 'a & %b%.c', index: 0 })).toMatchObject({
      words: expect.arrayContaining(['"type "%TB1%" > "out %TB2%.txt""']),
      variables: { TB1: 'a & %b%.c', TB2: 'a & %b%' },
    });
    expect(() => template.commandFor({ item: '" & calc', index: 0 })).toThrow('cmd.exe cannot take');
    expect(toCmdLines({ words: ['x', 'a b\\', 'c"&d'] })).toBe('x "a b\\\\" ^"c\\^"^&d^"');
  });
});
