import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { range, timeMap, WORK } from '../common.js';

async function measure(items, options) {
  const { ms, result } = await timeMap(WORK, items, options);
  assert.equal(result.length, items.length);
  if (!options.trace) return { ms };
  const file = readFileSync(options.trace);
  const slices = JSON.parse(file).traceEvents.filter(({ cat }) => cat === 'task' || cat === 'merged');
  assert.equal(
    slices.reduce((tasks, { args }) => tasks + (args.tasks ?? 1), 0),
    items.length,
  );
  return { ms, mb: file.length / 1e6 };
}

const tiny = (options) => measure(range(10_000_000), { name: 'double', ...options });
// Just too long to be merged, which is where a trace costs most.
const slow = (options) => measure(new Array(1500).fill(1.1), { name: 'spin', ...options });

export const off = () => tiny({});
export const trace = (folder) => tiny({ trace: `${folder}/trace.json` });
export const stats = () => tiny({ stats: true });
export const slowOff = () => slow({});
export const slowTrace = (folder) => slow({ trace: `${folder}/trace.json` });
