// Takes the place of the server recipe's worker in the server soak, and adds faults to it.
import { appendFileSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import simulate from '../../docs/examples/server/simulate.mjs';

/** These numbers of points ask for a fault. */
export const FAULTS = { exit: 1, uncaught: 2, spin: 3 };

const inFolder = (name) => join(process.env.SOAK_FOLDER, name);

export async function setup() {
  await setTimeout(20);
  if (existsSync(inFolder('down'))) throw new Error('the database is down');
}

export function teardown() {
  appendFileSync(inFolder('teardowns'), '.');
}

export default function (points, job) {
  if (points === FAULTS.exit) process.exit(1);
  if (points === FAULTS.spin) for (;;);
  if (points !== FAULTS.uncaught) return simulate(points, job);
  return new Promise(() =>
    setImmediate(() => {
      throw new Error('injected');
    }),
  );
}
