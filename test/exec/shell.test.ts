// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are shell scripts
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { CommandMistake } from '../../src/exec/mistakes.js';
import { cmdShell, posixShell } from '../../src/exec/shell.js';
import { Template } from '../../src/exec/template.js';
import { folderWith } from '../support/files.js';

const SHELLS = ['/bin/sh', '/bin/bash'].filter(existsSync);

function runScript(
  script: string,
  item: unknown,
  { shell = '/bin/sh', cwd = folderWith({ file: '' }), ...options } = {},
) {
  const template = new Template([script], { ...options, shell: posixShell(shell) });
  const { words, variables } = template.commandFor({ item, index: 0, lane: 0 });
  const env = { ...process.env, ...variables };
  const { stdout, stderr } = spawnSync(words[0], words.slice(1), { cwd, env, encoding: 'utf8' });
  return stdout + stderr;
}

/** Commands that print `<value>` if, and only if, the value is one word of text. */
const USES = [
  "printf '<%s>' {}",
  'printf "<%s>" "{}"',
  "printf '<%s>' '{}'",
  "printf '<%s>' ''{}\"\"",
  "printf '<%s>' ${unset:-{}}",
  'printf \'<%s>\' "${unset:-{}}"',
  'printf \'<%s>\' "${unset:-"{}"}"',
  "printf '<%s>' ${unset-'{}'}",
  'v={}; printf \'<%s>\' "$v"',
  'v={}x; printf \'<%s%s>\' {} "$(test "${v#{}}" = x || echo pattern)"',
  "case {} in {}) printf '<%s>' {};; esac",
  'for v in {}; do printf \'<%s>\' "$v"; done',
];

/** Ways to put a script inside another one that keep its output. */
const WRAPPERS: ((inner: string) => string)[] = [
  (inner) => `printf %s "$(${inner.startsWith('(') ? ' ' : ''}${inner}\n)"`,
  (inner) => `printf %s "\${unset:-$( ${inner}\n)}"`,
  (inner) => `out=\`${inner.replace(/[\\`$]/g, '\\$&')}\`; printf %s "$out"`,
  (inner) => `printf %s "\`${inner.replace(/[\\`$"]/g, '\\$&')}\`"`,
  (inner) => `case 1 in 1) ${inner};; esac`,
  (inner) => `case case in (in|esac) ;; a | case) { ${inner}; } esac`,
  (inner) => `case ")" in\n'(') : esac;;\n\\)) ${inner}\nesac`,
  (inner) => `: case x in; ${inner}`,
  (inner) => `if ! false; then ${inner}; fi`,
  (inner) => `( ${inner} ) | cat`,
  (inner) => `f() { ${inner}; }; f other`,
  (inner) => `: # it's ) "odd\n${inner}`,
  (inner) => `: a#'#' "it's" \\' \\" '\\' $# \${#} $$ "\${unset:-)}" $((1 << (2))); ${inner}`,
  (inner) => `: \\\n 2>&1; ${inner}`,
];

const scripts = fc
  .tuple(fc.constantFrom(...USES), fc.array(fc.constantFrom(...WRAPPERS), { maxLength: 4 }))
  .map(([use, wrappers]) => wrappers.reduce((inner, wrap) => wrap(inner), use));
const PIECES = [...` \n\t'"\\$*?;&|<>(){}[]#~!=-é\``, '$(touch x)', '`touch x`', '$HOME', '{}', ' * ', 'a'];
const values = fc.array(fc.constantFrom(...PIECES)).map((pieces) => pieces.join(''));

describe.each(SHELLS)('%s', (shell) => {
  test('a value is one word of text in any script, unless the script is refused', () => {
    const cwd = folderWith({ file: '' });
    let refused = 0;
    const check = (script: string, value: string) => {
      try {
        expect(runScript(script, value, { shell, cwd })).toBe(`<${value}>`);
      } catch (error) {
        if (!(error instanceof CommandMistake)) throw error;
        refused++;
      }
    };
    const numRuns = 150;
    fc.assert(fc.property(scripts, values, check), { numRuns });
    expect(refused).toBeLessThan(numRuns / 20);
    expect(readdirSync(cwd)).toEqual(['file']);
  });

  test('a pattern of case does not end a command substitution', () => {
    expect(runScript(`echo "$(case 1 in 1) printf '<%s>' {};; esac)"`, 'a  *', { shell })).toBe('<a  *>\n');
  });

  test('a group repeats the word around each placeholder', () => {
    const script = `printf '<%s>' x{}y "{/}" $(echo {#}) && for f in {}; do printf '[%s]' "$f"; done`;
    expect(runScript(script, ['a/b c', '*'], { shell, groupSize: 2 })).toBe(
      '<xa/b cy><x*y><b c><*><1>[a/b c][*]',
    );
  });

  test('a lone {} gives each value of a combination as a word', () => {
    const output = runScript(`printf '<%s>' {} "{}" {2}`, ['a b', 'c'], { shell, itemKind: 'combination' });
    expect(output).toBe('<a b><c><a b c><c>');
  });
});

test.each([
  '(( {} > 1 ))',
  'echo $[ {} ]',
  'echo "${text:{}}"',
  'echo ${list[{}]}',
  'list[{}]=1',
  'list=([{}]=1)',
  '[[ {} -eq 1 ]]',
  '[[ -n x && 1 -lt "{}" ]]',
  'for ((i = 0; i < {}; i++)); do :; done',
])('%s takes only integers, because bash would run commands in other text', (script) => {
  expect(() => runScript(script, 'a[$(touch x)]')).toThrow('takes only integers');
});

test.each([
  ['[[ $(printf %s {} | wc -c) -eq 3 && {} == "a b" ]] && echo yes', 'yes\n'],
  ["((printf '<%s>' {}) | cat)", '<a b>'],
  ["cat <(printf '<%s>' {}) <<< {}", '<a b>'],
  ['printf %s key[{}]=1', 'key[a b]=1'],
])('%s takes any text', (script, output) => {
  if (SHELLS.includes('/bin/bash')) expect(runScript(script, 'a b', { shell: '/bin/bash' })).toBe(output);
});

test.each([
  "echo $'{}'",
  "echo $'\\'' {} ''",
  'echo ${v:={}}',
  'echo ${v/a/{}}',
  `echo "\${v:-'{}'}"`,
  'echo ${v{}}',
])('%s is refused, because no quoting is safe there', (script) => {
  expect(() => runScript(script, 'a')).toThrow('Cannot keep {} as one word');
});

test.each([
  ['x {}', 'C:\\a b\\', 'x "%TB1%\\"'],
  ['x "{}"', 'a\\\\', 'x "%TB1%\\\\"'],
  ['x "{}.txt"', 'a\\', 'x "%TB1%.txt"'],
  ['x out\\{}', 'a', 'x out"\\%TB1%"'],
  ['x "out\\{}"', '', 'x "out\\\\"'],
])('for cmd.exe, no backslash escapes a quote in %s', (script, item, expected) => {
  const { words } = new Template([script], { shell: cmdShell }).commandFor({ item, index: 0, lane: 0 });
  expect(words.at(-1)).toBe(`"${expected}"`);
});
