import type { Reporter } from '../display/job/types.js';
import { reasonOf } from '../display/text/describe.js';
import { stripAnsi } from '../display/text/escapes.js';

/** Compiles the pattern of `--progress`, and checks that it has the groups for a bar. */
export function parseProgress(source: string): RegExp {
  let pattern: RegExp;
  try {
    pattern = new RegExp(source);
  } catch (error) {
    throw new Error(`Cannot use --progress: ${reasonOf(error)}`);
  }
  // An empty alternative makes the pattern match, and a match lists all the named groups.
  const groups = new RegExp(`${source}|`).exec('')?.groups ?? {};
  if ('percent' in groups || 'value' in groups) return pattern;
  throw new Error(
    `Expected \`--progress\` to have a group named percent, or value and target, as in '(?<percent>\\d+)%'`,
  );
}

/** Reads 1234.5 also as `1,234.5` and `1234,5`. */
function toNumber(text = ''): number | undefined {
  const plain = /^\s*\d{1,3}(,\d{3})+(\.\d*)?$/.test(text)
    ? text.replaceAll(',', '')
    : text.replace(',', '.');
  const number = Number.parseFloat(plain);
  return Number.isFinite(number) ? number : undefined;
}

/** Moves the job's bar if the line reports progress, and returns whether it does. */
export function reportProgress(pattern: RegExp, line: string, job: Reporter): boolean {
  const groups = pattern.exec(stripAnsi(line))?.groups;
  if (!groups) return false;
  const percent = toNumber(groups.percent);
  job.target = percent === undefined ? (toNumber(groups.target) ?? job.target) : 100;
  job.value = percent ?? toNumber(groups.value) ?? job.value;
  return true;
}
