import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { journalLoop } from '../support/journal.js';
import { range } from '../support/pools.js';

const refuse = () => {
  throw new Error('no');
};

test('one item added at the top runs alone, and a reversed list not at all', () => {
  const { run } = journalLoop();
  expect(run(range(1000)).summary).toBeUndefined();
  const items = [-1, ...range(1000)];
  expect(run(items)).toMatchObject({
    ran: [-1],
    summary: '1000 results reused; 1 new, 0 changed, 0 failed before',
  });
  expect(run(items.toReversed())).toMatchObject({
    ran: [],
    results: items.toReversed().map((of) => ({ of })),
  });
});

test('a run over a part of the list costs the rest no result', () => {
  const { run } = journalLoop();
  run(range(100));
  run([5]);
  expect(run(range(100)).ran).toEqual([]);
});

test('equal items each keep a result of their own, in their order', () => {
  const { run } = journalLoop();
  let trial = 0;
  const task = () => (++trial === 2 ? refuse() : trial);
  expect(run([...'xxx'], { task }).results).toEqual([1, undefined, 3]);
  expect(run([...'xxxx'], { task }).results).toEqual([1, 4, 3, 5]);
  expect(run([...'yxx'], { task }).results).toEqual([6, 1, 4]);
});

test('a result that read its index is reused only there', () => {
  const { run } = journalLoop();
  const task = (item: string, index: () => number) => (item === 'free' ? item : item + index());
  run(['a', 'a', 'b', 'free'], { task });
  expect(run(['free', 'a', 'a', 'b'], { task })).toEqual({
    ran: ['a', 'b'],
    results: ['free', 'a1', 'a2', 'b3'],
    summary: '2 results reused; 0 new, 2 changed, 0 failed before',
  });
});

test('a rerun counts the items that had failed, until they succeed', () => {
  const { run } = journalLoop();
  run([1, 2], { task: refuse });
  expect(run([1, 2, 3]).summary).toBe('0 results reused; 1 new, 0 changed, 2 failed before');
  expect(run([1], { version: 'b' }).summary).toBe('0 results reused; 0 new, 1 changed, 0 failed before');
});

test('`key` alone identifies an item', () => {
  const { run } = journalLoop();
  const key = ({ id }: { id: string; at: number }) => id;
  run([{ id: 'a', at: 1 }], { key });
  expect(run([{ id: 'a', at: 2 }], { key }).ran).toEqual([]);
  expect(run(['a']).ran).toEqual(['a']);
  expect(() => run([1], { key: (item) => item as never })).toThrow(
    'Expected `journal.key()` to be a string, got 1',
  );
});

test('other `workerData` reuses nothing, unless a version decides', () => {
  const { run, lines } = journalLoop();
  const ran = (width: number, version?: string) =>
    run([1], { version, identity: { workerData: { width } } }).ran.length;
  expect([ran(1), ran(1), ran(2), ran(2, 'a'), ran(3, 'a'), ran(3, 'b'), ran(3)]).toEqual([
    1, 0, 1, 1, 0, 1, 1,
  ]);
  expect(lines[0]).toBe('the version or the data for the worker has changed, so items run again');
});

test('other `workerData` under the same version gets a warning, until the version changes', () => {
  const { run, lines } = journalLoop();
  const warnings = (width: number, version: string) => {
    run([1], { version, identity: { workerData: { width } } });
    return lines.splice(0).filter((line) => line.includes('has changed and `version` has not')).length;
  };
  expect([warnings(1, 'a'), warnings(1, 'a'), warnings(2, 'a'), warnings(2, 'a')]).toEqual([0, 0, 1, 1]);
  expect([warnings(2, 'b'), warnings(2, 'b')]).toEqual([0, 0]);
});

test('a result brings its own counts, and none of a result that it has replaced', () => {
  const { open } = journalLoop();
  const record = (version: string, items: string[], indexed: number[], amount?: number) => {
    const journal = open({ version });
    const found = items.map((item, index) => {
      const stored = journal.find(item, index);
      if (!stored) journal.record([{ index }], [item], indexed, [amount && [[item, amount + index]]]);
      return stored?.counts;
    });
    journal.close();
    return found;
  };
  for (const indexed of [[], [0]]) {
    record('counted', ['a', 'a'], indexed, 5);
    expect(record('counted', ['a', 'a'], indexed)).toEqual([[['a', 5]], [['a', 6]]]);
    record('uncounted', ['a', 'a'], indexed);
    expect(record('uncounted', ['a', 'a'], indexed)).toEqual([undefined, undefined]);
  }
});

test('a run with wrong data, in which all fails, costs no result', () => {
  const { run } = journalLoop();
  run(range(9));
  run(range(9), { identity: { workerData: 'wrong' }, task: refuse });
  expect(run(range(9)).ran).toEqual([]);
});

test('`workerData` that cannot be compared reuses nothing, and asks for a version', () => {
  const { run, lines } = journalLoop();
  const ran = (version?: string) => run([1], { version, identity: { workerData: new Blob([]) } }).ran.length;
  expect([ran(), ran(), ran('a'), ran('a')]).toEqual([1, 1, 1, 0]);
  expect(lines[0]).toMatch(/^`workerData` cannot be compared, .* give the journal a `version`/);
});

test('results from before an edit of the worker are reused with a warning, for as long as they last', () => {
  const { run, lines, folder } = journalLoop();
  const identity = { file: join(folder, 'worker.js') };
  writeFileSync(identity.file, 'old');
  run([1, 2], { identity });
  writeFileSync(identity.file, 'new');
  expect(run([1, 2, 3], { identity }).ran).toEqual([3]);
  run([1, 2, 3], { identity });
  expect(lines.splice(0)).toEqual(Array(2).fill(expect.stringMatching(/edited.*`version` or `fresh`/)));
  run([1, 2], { identity, fresh: true });
  run([1, 2], { identity });
  expect(lines).toEqual([]);
});

test('a fresh run that is cut short leaves no older result to come back', () => {
  const { run } = journalLoop();
  run([1, 2]);
  expect(run([1], { fresh: true }).ran).toEqual([1]);
  expect(run([1, 2]).ran).toEqual([2]);
});

test('every kind of result comes back as it was', () => {
  const { run } = journalLoop();
  const shared = {};
  const values = [
    ...[-0, Number.NaN, 1e21, undefined, null, '\ud800', 'é'.repeat(300_000), 1n, new Date(0), Buffer.of(1)],
    ...[{ a: undefined }, { a: [-0] }, Array(2), Object.assign([1], { a: 1 }), { toJSON: 1 }, range(100)],
    JSON.parse('{"__proto__":{"a":1}}'),
    [shared, shared],
  ];
  run(range(values.length), { task: (at) => values[at] });
  const { ran, results } = run(range(values.length));
  expect([ran, results]).toStrictEqual([[], values]);
  expect(new Set(results.at(-1) as object[]).size).toBe(1);
});

test('a result that cannot be stored stops the run, and those beside it are kept', () => {
  const { open, run, path } = journalLoop();
  const journal = open();
  const tasks = range(3).map((index) => ({ index }));
  for (const { index } of tasks) journal.find(index, index);
  expect(() => journal.record(tasks, [0, new SharedArrayBuffer(1), 2], [])).toThrow(
    `Cannot write the result of item 1 to the journal ${path}: `,
  );
  journal.close();
  expect(run(range(3)).ran).toEqual([1]);
});

test.each([
  [{ path: undefined }, 'Expected `journal.path` to be a non-empty string, got undefined'],
  [{ version: 2 }, 'Expected `journal.version` to be a non-empty string, got 2'],
  [
    { file: 'a' },
    'Unknown option `journal.file`; there are path, id, key, inputs, outputs, files, version, fresh',
  ],
  [{ files: () => undefined }, 'Expected `journal.files()` to be a string or an array'],
])('the options %o are refused', (options, message) => {
  expect(() => journalLoop().run([1], options as object)).toThrow(message);
});

test('a worker at another path is refused, with the `id` that makes the journal usable', () => {
  const { run } = journalLoop();
  const [source, compiled] = [{ worker: '/app/src/resize.js' }, { worker: '/app/dist/resize.js' }];
  run([1], { identity: source });
  expect(() => run([1], { identity: compiled })).toThrow(
    "set the journal's `id` (--journal-id) to '/app/src/resize.js'",
  );
  expect(run([1], { identity: compiled, id: '/app/src/resize.js' }).ran).toEqual([]);
});

test('an `id` takes the place of the path, also in a journal that was made without one', () => {
  const { run } = journalLoop();
  const [source, compiled] = [{ worker: '/app/src/resize.js' }, { worker: '/app/dist/resize.js' }];
  run([1], { identity: source });
  expect(run([1], { identity: source, id: 'resize' }).ran).toEqual([]);
  expect(run([1], { identity: compiled, id: 'resize' }).ran).toEqual([]);
  expect(() => run([1], { identity: compiled, id: 'crop' })).toThrow('it belongs to the worker resize');
  expect(() => run([1], { identity: { ...compiled, name: 'other' }, id: 'resize' })).toThrow(/\(other\)$/);
});

test("an `id` takes the place of a function's name, which a compiler may change", () => {
  const named = (name: string) => ({ name, work: () => {} });
  const { run } = journalLoop();
  run([1], { identity: named('resize'), id: 'images' });
  expect(run([1], { identity: named('r'), id: 'images' }).ran).toEqual([]);

  const older = journalLoop();
  older.run([1], { identity: named('resize') });
  expect(() => older.run([1], { identity: named('r') })).toThrow("to 'mapAsync (resize)'");
  expect(older.run([1], { identity: named('r'), id: 'mapAsync (resize)' }).ran).toEqual([]);
});
