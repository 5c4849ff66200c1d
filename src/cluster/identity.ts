import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { basename, extname } from 'node:path';
import { SHIPPED_PREFIX, stableName } from '../engines/locate.js';

/** The facts about a worker that can be compared between machines, whose folders may differ. */
export interface WorkerIdentity {
  /** Its file's name once compiled, or a shipped worker's name. */
  readonly module: string;
  /** Its export. */
  readonly name: string;
  /** Left out for a shipped worker, and where this machine lacks the file. */
  readonly source?: { readonly extension: string; readonly digest: string };
}

export function identify(file: string, name: string): WorkerIdentity {
  const stable = stableName(file);
  if (stable.startsWith(SHIPPED_PREFIX)) return { module: stable, name };
  const module = basename(stable);
  try {
    // git may change the line ends as it checks a file out.
    const text = readFileSync(file, 'utf8').replaceAll('\r\n', '\n');
    const digest = createHash('sha256').update(text).digest('base64').slice(0, 16);
    return { module, name, source: { extension: extname(file), digest } };
  } catch {
    return { module, name };
  }
}

/** How `actual` differs from `expected`, as a phrase that follows "runs". Undefined if they look the same. */
export function differenceOf(actual: WorkerIdentity, expected: WorkerIdentity): string | undefined {
  const { module, name, source } = actual;
  if (module !== expected.module) return `${module}, not ${expected.module}`;
  if (name !== expected.name) return `the export \`${name}\` of ${module}, not \`${expected.name}\``;
  const changed =
    source?.extension === expected.source?.extension && source?.digest !== expected.source?.digest;
  return changed ? `another version of ${module}` : undefined;
}
