import type { Command } from 'commander';
import { anObject } from '../base/check.js';
import { reasonOf } from '../display/text/describe.js';
import { parseJson } from '../files/json.js';
import { isPlainData } from '../files/output/json.js';
import { collect } from './flags.js';

type DataObject = Record<string, unknown>;

export interface DataFlags {
  data?: string;
  set?: string[];
}

export function addDataFlags(command: Command): void {
  command
    .option('--data <json>', "the workerData, which the worker's setup gets")
    .option(
      '--set <name=value>',
      'set a field of the workerData, to JSON or else text; may be repeated',
      collect,
    );
}

const hasFields = (value: unknown): value is DataObject => anObject[1](value);

function parseData(json: string): unknown {
  try {
    return parseJson([json], 1);
  } catch (error) {
    throw new Error(`Cannot read --data: ${reasonOf(error)}`);
  }
}

/** Only standard JSON counts here, so `NaN` and a long id stay text. */
function parseValue(text: string): unknown {
  try {
    const value = parseJson([text], 1);
    return isPlainData(value) ? value : text;
  } catch {
    return text;
  }
}

/** A copy of `data` with the field at `path` set. It uses no assignment, so `__proto__` is an ordinary name. */
function withField(data: unknown, path: readonly string[], value: unknown, at = 0): unknown {
  if (at === path.length) return value;
  if (data !== undefined && !hasFields(data)) {
    const owner = at === 0 ? '--data' : path.slice(0, at).join('.');
    throw new Error(`Cannot --set ${path.join('.')}: ${owner} is not an object`);
  }
  const inner = data && Object.hasOwn(data, path[at]) ? data[path[at]] : undefined;
  return { ...data, [path[at]]: withField(inner, path, value, at + 1) };
}

/** The `workerData` that `--data` and `--set` make, if either is given. */
export function workerDataOf({ data, set = [] }: DataFlags): unknown {
  let workerData = data === undefined ? undefined : parseData(data);
  for (const setting of set) {
    const [, name, value] = /^([^.=]+(?:\.[^.=]+)*)=(.*)$/s.exec(setting) ?? [];
    if (!name) throw new Error(`Expected \`--set\` to be NAME=VALUE, got '${setting}'`);
    workerData = withField(workerData, name.split('.'), parseValue(value));
  }
  return workerData;
}
