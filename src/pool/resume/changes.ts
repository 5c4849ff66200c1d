import { createReadStream, statSync } from 'node:fs';
import { isAbsolute, relative } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { lazy } from '../../base/lazy.js';
import { reasonOf } from '../../display/text/describe.js';
import type { ReadOptions } from '../../files/options.js';
import { realTarget } from '../../files/writers/overwrite.js';
import type { Identity } from '../../journal/identity.js';
import { loadJournal } from '../../journal/load.js';
import type { ResumeState, RunStamp } from './state.js';

const zlib = lazy<typeof import('node:zlib')>('node:zlib');

/** A run, as its caller knows it. */
export interface ResumableRun {
  /** The paths of the input files, or else plain data that fixes the items. */
  readonly input: { readonly files: readonly string[] } | { readonly list: unknown };
  readonly settings: ReadOptions & {
    readonly nulSeparated?: boolean | undefined;
    readonly outputFormat: string;
  };
  readonly identity: Identity;
}

function digestOf(name: string, value: unknown): string {
  const { canonicalText, sha256 } = loadJournal();
  try {
    return sha256(canonicalText(value, true), 'hex');
  } catch (error) {
    throw new Error(`${name} cannot be compared with that of a later run, as ${reasonOf(error)}`);
  }
}

/** `folder` is the real path of the output's folder. */
export function stampOf({ input, settings, identity }: ResumableRun, folder: string): RunStamp {
  const { worker, name, workerData } = identity;
  const stampFile = (path: string) => {
    const { size, mtimeMs } = statSync(path);
    return { path: relative(folder, realTarget(path)), bytes: size, modified: mtimeMs };
  };
  // Setting `onBadLine` is how a run gets past the bad line that stopped it.
  const { onBadLine: _, header, ...others } = settings;
  return {
    input: 'files' in input ? input.files.map(stampFile) : digestOf('the input', input.list),
    settings: JSON.parse(JSON.stringify({ ...others, header: header === false ? false : undefined })),
    worker: { path: isAbsolute(worker) ? relative(folder, realTarget(worker)) : worker, name },
    data: digestOf('`workerData`', workerData),
  };
}

const PARTS: Record<keyof RunStamp, string> = {
  input: 'the input',
  settings: 'the format of the input or the output',
  worker: "the worker's path or name",
  data: "the worker's data",
};

async function isOutputIntact(path: string, { status, output }: ResumeState): Promise<boolean> {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats || stats.size < output.bytes) return false;
  if (status !== 'running' && stats.size > output.bytes) return false;
  if (output.bytes === 0 || (status !== 'running' && stats.mtimeMs === output.modified)) return true;
  let crc32 = 0;
  for await (const bytes of createReadStream(path, { end: output.bytes - 1, highWaterMark: 2 ** 20 }))
    crc32 = zlib().crc32(bytes, crc32);
  return crc32 === output.crc32;
}

/** Names what has changed since `state` was saved, if anything has. */
export async function findChange(
  state: ResumeState,
  run: RunStamp,
  output: string,
): Promise<string | undefined> {
  for (const part of Object.keys(PARTS) as (keyof RunStamp)[])
    if (!isDeepStrictEqual(state.run[part], run[part])) return PARTS[part];
  return (await isOutputIntact(output, state)) ? undefined : 'the output';
}
