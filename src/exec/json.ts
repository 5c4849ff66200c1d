import { escapeControls } from '../display/text/escapes.js';
import { resultLine } from '../pool/result-line.js';
import type { Outcome } from '../pool/types.js';
import type { CommandResult } from './attempts.js';
import type { CapturedOutput, OutputFolder } from './spool.js';

const NEVER_RAN: CommandResult = { exitCode: null, signal: null, stdout: Buffer.of(), stderr: Buffer.of() };

async function* asText(output: CapturedOutput, folder: OutputFolder): AsyncIterable<string> {
  const decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });
  for await (const chunk of folder.read(output)) yield decoder.decode(chunk, { stream: true });
  yield decoder.decode();
}

async function* asBase64(output: CapturedOutput, folder: OutputFolder): AsyncIterable<string> {
  let rest = Buffer.of();
  for await (const chunk of folder.read(output)) {
    const bytes = Buffer.concat([rest, chunk]);
    const end = bytes.length - (bytes.length % 3);
    rest = bytes.subarray(end);
    yield bytes.toString('base64', 0, end);
  }
  yield rest.toString('base64');
}

async function isText(output: CapturedOutput, folder: OutputFolder): Promise<boolean> {
  try {
    for await (const _ of asText(output, folder));
    return true;
  } catch (error) {
    if (error instanceof TypeError) return false;
    throw error;
  }
}

/**
 * A result line like those of `run`, with the command's result in `value` or `error`.
 * It is yielded in pieces, because the output may be of any size.
 */
export async function* jsonLine(
  outcome: Outcome,
  folder: OutputFolder,
  result = NEVER_RAN,
): AsyncIterable<string> {
  const { exitCode, signal } = result;
  const names = ['stdout', 'stderr'] as const;
  const areText = await Promise.all(names.map((name) => isText(result[name], folder)));

  // A block of `--pipe` is too large to repeat.
  const item = outcome.item instanceof Buffer ? { bytes: outcome.item.length } : outcome.item;
  const opening = resultLine(outcome.ok ? { ...outcome, item, value: {} } : { ...outcome, item }).slice(
    0,
    -'}}\n'.length,
  );
  yield `${opening}${outcome.ok ? '' : ','}${JSON.stringify({ exitCode, signal }).slice(1, -1)}`;
  for (const [at, name] of names.entries()) {
    yield `,"${name}${areText[at] ? '' : 'Base64'}":"`;
    for await (const piece of (areText[at] ? asText : asBase64)(result[name], folder)) {
      yield escapeControls(JSON.stringify(piece).slice(1, -1));
    }
    yield '"';
  }
  yield '}}\n';
}
