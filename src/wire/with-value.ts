// With a journal, a worker that formats its results sends each value too, so that the journal can store it.
import { JsonValue } from './small-json.js';

/** A line of JSON followed by the output, which is the cheapest form to send. Any other result is sent as a pair. */
type OutputWithValue = string | readonly [output: string | Uint8Array, value: unknown];

/** `json` is the value's `smallJsonOf`. */
export function withValue(
  output: string | Uint8Array,
  value: unknown,
  json: string | undefined,
): OutputWithValue {
  return json !== undefined && typeof output === 'string' ? `${json}\n${output}` : [output, value];
}

export function outputIn(sent: unknown): string | Uint8Array {
  const result = sent as OutputWithValue;
  return typeof result === 'string' ? result.slice(result.indexOf('\n') + 1) : result[0];
}

export function valueIn(sent: unknown): unknown {
  const result = sent as OutputWithValue;
  return typeof result === 'string' ? new JsonValue(result.slice(0, result.indexOf('\n'))) : result[1];
}
