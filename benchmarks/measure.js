import { createHash } from 'node:crypto';
import { createReadStream, existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { spawn } from '@lydell/node-pty';

export const CLI = 'node_modules/threadboard/dist/cli.js';

const running = new Set();
process.on('exit', () => {
  for (const terminal of running) terminal.kill('SIGKILL');
});

/** Runs a command on a pseudo-terminal, so that every display is live. */
async function runOnTerminal([file, ...args], cwd, variables) {
  const env = { ...process.env, TERM: 'xterm-256color', LANG: 'C.UTF-8', ...variables };
  // `CI` turns the live board off. Extra certificates slow the start of every process, which would flatter the ratios.
  for (const name of ['CI', 'NODE_EXTRA_CA_CERTS']) delete env[name];
  const startedAt = performance.now();
  const terminal = spawn(file, args, { cols: 120, rows: 40, cwd, env });
  running.add(terminal);
  let screenBytes = 0;
  let tail = '';
  terminal.onData((text) => {
    screenBytes += Buffer.byteLength(text);
    tail = (tail + text).slice(-4000);
  });
  const { exitCode, signal } = await new Promise((resolve) => terminal.onExit(resolve));
  const ms = performance.now() - startedAt;
  running.delete(terminal);
  if (exitCode !== 0 || signal) throw new Error(`${[file, ...args].join(' ')} failed:\n${tail}`);
  return { ms, screenBytes };
}

async function hashOf(path) {
  const hash = createHash('sha1');
  for await (const bytes of createReadStream(path, { highWaterMark: 2 ** 20 })) hash.update(bytes);
  return hash.digest('hex');
}

/** Runs a contender once, and returns its figures and the hash of its output. */
async function runOnce({ project, node, command, output }) {
  const folder = mkdtempSync(join(project, 'run-'));
  const paths = { folder, output: output && join(folder, output) };
  const report = join(folder, 'figures.json');
  try {
    const words = node ? [process.execPath, 'probe.js', ...node(paths)] : command(paths);
    const figures = await runOnTerminal(words.map(String), project, { BENCH_FIGURES: report });
    if (existsSync(report)) Object.assign(figures, JSON.parse(readFileSync(report, 'utf8')));
    return { figures, hash: output && (await hashOf(paths.output)) };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/**
 * Runs each contender `repeats` times as a whole process, and returns the medians of its figures under its name.
 * Those are `ms`, `screenBytes`, and for Node what `probe.js` reports.
 *
 * A contender has either `node`, which gives Node's arguments, or `command`, which gives a whole command. Both are
 * called with an empty `folder` and the path of the file that the contender names in `output`. Contenders that name the
 * same `output` must write the same bytes there.
 */
export async function compare(contenders, { project, repeats }) {
  const samples = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
  const firstWriters = new Map();
  // The contenders take turns, so that a machine that speeds up or slows down treats them all alike.
  for (let round = 0; round < repeats; round++) {
    for (const [name, contender] of Object.entries(contenders)) {
      const { figures, hash } = await runOnce({ project, ...contender });
      samples[name].push(figures);
      if (!firstWriters.has(contender.output)) firstWriters.set(contender.output, { name, hash });
      const first = firstWriters.get(contender.output);
      if (hash !== first.hash) throw new Error(`${name} and ${first.name} disagree on ${contender.output}`);
    }
  }
  const mediansOf = (runs) =>
    Object.fromEntries(Object.keys(runs[0]).map((key) => [key, median(runs.map((run) => run[key]))]));
  return Object.fromEntries(Object.entries(samples).map(([name, runs]) => [name, mediansOf(runs)]));
}
