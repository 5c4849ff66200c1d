import type { FilePosition, Fingerprint } from '../wire/load-options.js';
import { ADVICE } from './bundlers.js';
import { type Definition, definitionsIn } from './registry.js';
import { modifiedTime, SourceText } from './source-text.js';

// A function cannot be sent to a worker. The worker loads the same file, which calls `defineWorker` again, and has to
// pick the right definition. Counting the calls would go wrong when one of them runs only on the main thread. Comparing
// the functions' text would fail under tsx, where the two sides use different compilers. So a definition is identified
// by where it was made, and the text is only a check.

const textOf = ({ work }: Definition): string => Function.prototype.toString.call(work);

export function fingerprintOf(definition: Definition): Fingerprint {
  const { file, work, site, modifiedAt, bundler } = definition;
  if (bundler && site.length === 0)
    throw new Error(`Cannot use the \`defineWorker\` call in ${file}. ${ADVICE[bundler]}`);
  const siblings = definitionsIn(file).filter((other) => JSON.stringify(other.site) === JSON.stringify(site));
  const [index, count] = [siblings.indexOf(definition), siblings.length];
  return { site, modifiedAt, bundler, text: textOf(definition), name: work.name, index, count };
}

/** Finds the definition that this worker made as the main thread did. If there is none, the error says what to change. */
export function findDefinition(file: string, wanted: Fingerprint): Definition {
  const source = new SourceText(file);
  const candidates = definitionsIn(file).filter(
    ({ site }) =>
      site.length === wanted.site.length &&
      site.every((position, depth) => isSameCall(position, wanted.site[depth], source)),
  );
  const found = candidates.length === wanted.count ? candidates[wanted.index] : undefined;
  if (found && textOf(found) === wanted.text) return found;

  const call = `the \`defineWorker\` call${wanted.site.length > 0 ? ` on line ${wanted.site[0].line}` : ''}`;
  if (modifiedTime(file) !== wanted.modifiedAt)
    throw new Error(`the file has changed since the program made ${call}. Start the program again`);
  if (found && isRecompiled(found, wanted, source)) return found;

  let problem = `${call} got another function in the worker than on the main thread`;
  if (candidates.length === 0) problem = `${call} did not run when the worker loaded the file`;
  else if (!found) problem = `${call} ran a different number of times in the worker than on the main thread`;
  if (wanted.bundler) throw new Error(`${problem}. ${ADVICE[wanted.bundler]}`);
  throw new Error(
    `${problem}. Call \`defineWorker\` at the top level of the file that it names, outside any function and outside ` +
      '`if (isMain)`. Pass values that vary in `workerData` or in the items',
  );
}

/** Source maps disagree on the column of a call: some give the start of the function's name, and some its end. */
function isSameCall(first: FilePosition, second: FilePosition, source: SourceText): boolean {
  if (first.line !== second.line) return false;
  if (first.column === second.column) return true;
  const line = source.line(first.line);
  const between = line.slice(
    Math.min(first.column, second.column) - 1,
    Math.max(first.column, second.column) - 1,
  );
  return !between.includes('(');
}

/** Whether two functions with different text are one function from two compilers. */
function isRecompiled(found: Definition, wanted: Fingerprint, source: SourceText): boolean {
  const [shorter, longer] = [found.work.name, wanted.name].sort((a, b) => a.length - b.length);
  // esbuild adds a number to a name that shadows another.
  const isSameName = longer.startsWith(shorter) && /^\d*$/.test(longer.slice(shorter.length));
  return isSameName && !(source.text.includes(textOf(found)) && source.text.includes(wanted.text));
}
