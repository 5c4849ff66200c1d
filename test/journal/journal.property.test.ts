import { readFileSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { stream, streamAsync } from '../../src/index.js';
import work from '../fixtures/trial.js';
import { fixture, tempFolder } from '../support/files.js';
import { plainBoard, range } from '../support/pools.js';

/** Half of the items read `job.index`. */
const IDS = 8;
const readsIndex = (id: number) => id % 2 === 1;

const WORKER = fixture('trial.js');

/** What a result is kept under: its index, or else which repeat of its item it is. */
function placeOf(ids: number[], index: number) {
  const id = ids[index];
  return readsIndex(id)
    ? `at ${index}`
    : `${id}, ${ids.slice(0, index).filter((other) => other === id).length}`;
}

const anId = fc.nat(IDS - 1);
const aRun = fc.record({
  insert: fc.array(fc.tuple(fc.nat(), anId), { maxLength: 6 }),
  remove: fc.array(fc.nat(), { maxLength: 2 }),
  swap: fc.array(fc.tuple(fc.nat(), fc.nat()), { maxLength: 4 }),
  edit: fc.array(anId, { maxLength: 2 }),
  fail: fc.array(anId, { maxLength: 1 }),
  newVersion: fc.nat(5).map((dice) => dice === 5),
  /** The run is cancelled once it has had this many new results. */
  stopAfter: fc.option(fc.integer({ min: 1, max: 5 }), { freq: 2 }),
  /** A crash leaves this much of one more record. */
  torn: fc.nat(11),
  batchSize: fc.integer({ min: 1, max: 4 }),
});

test.each([
  ['on this thread', 60],
  ['on threads', 3],
])('%s, each run gives what a fresh one gives, and no unchanged item runs again', async (where, numRuns) => {
  const { board } = plainBoard();
  const property = fc.asyncProperty(fc.array(aRun, { minLength: 4, maxLength: 7 }), async (runs) => {
    const folder = tempFolder();
    const path = join(folder, 'journal');
    const fileOf = (id: number) => join(folder, `${id}`);
    let time = 0;
    const edit = (id: number) => {
      writeFileSync(fileOf(id), `${1000 + ++time}`);
      utimesSync(fileOf(id), time, time);
    };
    range(IDS).forEach(edit);
    const ids: number[] = [];
    let version = 0;
    /** The last result that the caller saw for each index or each repeat of an item, and what it came from. */
    const seen = new Map<string, { from: string; trial: string }>();
    const trials = new Set<string>();

    for (const run of runs) {
      for (const at of run.remove) ids.splice(at % (ids.length || 1), 1);
      for (const [at, id] of run.insert) ids.splice(at % (ids.length + 1), 0, id);
      for (const [a, b] of ids.length > 0 ? run.swap.map((pair) => pair.map((at) => at % ids.length)) : []) {
        [ids[a], ids[b]] = [ids[b], ids[a]];
      }
      run.edit.forEach(edit);
      if (run.newVersion) version++;
      for (const id of run.fail) writeFileSync(`${fileOf(id)}.fails`, '');

      const items = ids.map((id) => ({ file: fileOf(id), readsIndex: readsIndex(id) }));
      const journal = { path, version: `${version}`, files: (item: { file: string }) => item.file };
      const options = { journal, board, concurrency: 2, batchSize: run.batchSize };
      let left = run.stopAfter ?? Infinity;
      const reached = new Set<number>();
      const outcomes =
        where === 'on threads' ? stream(WORKER, items, options) : streamAsync(work, items, options);
      for await (const outcome of outcomes) {
        const { index } = outcome;
        const id = ids[index];
        reached.add(index);
        const text = readFileSync(fileOf(id), 'utf8');
        const place = placeOf(ids, index);
        const from = `${id} ${text} ${version}`;
        const unchanged = seen.get(place)?.from === from;
        if (!outcome.ok) {
          expect([run.fail, unchanged]).toEqual([[id], false]);
          continue;
        }
        const { trial, ...result } = outcome.value as ReturnType<typeof work>;
        expect(result).toEqual({ text, index: readsIndex(id) ? index : undefined });
        if (unchanged) expect(trial).toBe(seen.get(place)?.trial);
        else expect(trials.has(trial)).toBe(false);
        trials.add(trial);
        seen.set(place, { from, trial });
        if (!unchanged && --left === 0) break;
      }
      if (left > 0) expect(reached.size).toBe(ids.length);
      // An item that ran unseen may have put its result in the place of another's.
      for (const index of range(ids.length).filter((at) => !reached.has(at))) {
        const place = placeOf(ids, index);
        const earlier = seen.get(place);
        if (!earlier || earlier.from.startsWith(`${ids[index]} `)) continue;
        // If it has not, the earlier result may come back.
        seen.delete(place);
        trials.delete(earlier.trial);
      }
      for (const id of run.fail) rmSync(`${fileOf(id)}.fails`);
      writeFileSync(path, Buffer.alloc(run.torn, 7), { flag: 'a' });
    }
  });
  await fc.assert(property, { seed: 13, numRuns });
});
