import {
  closeSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  statSync,
  utimesSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { journalLoop } from '../../support/journal.js';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** A journal with one result, and the claim that another process has left on it. */
function claimedBy(name: string) {
  const loop = journalLoop();
  loop.run(['a']);
  const claim = join(`${loop.path}.lock`, name);
  mkdirSync(`${loop.path}.lock`);
  writeFileSync(claim, '');
  return { ...loop, claim };
}

test.each([
  ['on another host', '7-1@old-container'],
  ['in another container with this host name', `${process.pid}-1@${encodeURIComponent(hostname())}+0123`],
])('the claim of a dead process %s is cleared after five seconds', async (_where, name) => {
  const { open, feed, folder, lines } = claimedBy(name);
  const journal = open();
  const ready = vi.fn();
  journal.ready?.then(ready);
  await vi.advanceTimersByTimeAsync(4900);
  expect(ready).not.toHaveBeenCalled();
  await vi.advanceTimersByTimeAsync(100);
  expect(feed(journal, ['a', 'b']).ran).toEqual(['b']);
  journal.close();
  expect(readdirSync(folder)).toEqual(['run.journal']);
  expect(lines).toEqual([expect.stringMatching(/^waiting up to 5 s to see whether process \d+ on /)]);
});

test('a live process on another host keeps its journal', async () => {
  const { open, path, claim } = claimedBy('7-1@other');
  const before = readFileSync(path);
  const refused = expect(open({ fresh: true }).ready).rejects.toThrow(
    `Cannot use the journal ${path}: it is in use by process 7 on other`,
  );
  await vi.advanceTimersByTimeAsync(3000);
  utimesSync(claim, 1, 1);
  await vi.advanceTimersByTimeAsync(250);
  await refused;
  expect([readdirSync(`${path}.lock`), readFileSync(path)]).toEqual([['7-1@other'], before]);
});

test('an owner touches its claim while it idles, and while it keeps timers from firing', async () => {
  const { open, feed, path } = journalLoop();
  const journal = open();
  const beat = () => statSync(join(`${path}.lock`, readdirSync(`${path}.lock`)[0])).mtimeMs;
  await vi.advanceTimersByTimeAsync(60_000);
  expect(beat()).toBeCloseTo(Date.now(), -1);
  vi.setSystemTime(Date.now() + 2000);
  feed(journal, ['a']);
  expect(beat()).toBeCloseTo(Date.now(), -1);
});

test('an owner that wakes in the middle of a write cannot reach the file', async () => {
  const { open, feed, run, path } = claimedBy('7-1@other');
  const sleeper = openSync(path, 'a');
  const journal = open();
  await vi.advanceTimersByTimeAsync(5000);
  feed(journal, ['a', 'b']);
  const before = readFileSync(path);
  writeSync(sleeper, 'a late record');
  closeSync(sleeper);
  journal.close();
  expect([readFileSync(path), run(['a', 'b']).ran]).toEqual([before, []]);
});

test('an owner that has lost its lock stops, and writes nothing', () => {
  const { open, feed, path } = journalLoop();
  const journal = open();
  const before = readFileSync(path);
  renameSync(join(`${path}.lock`, readdirSync(`${path}.lock`)[0]), join(`${path}.lock`, '7-1@other'));
  vi.setSystemTime(Date.now() + 6000);
  expect(() => feed(journal, ['a'])).toThrow('its lock was removed, or taken by another run');
  journal.close();
  expect([readdirSync(`${path}.lock`), readFileSync(path)]).toEqual([['7-1@other'], before]);
});

test('a run that is cancelled while it waits leaves all as it was', async () => {
  const { open, path } = claimedBy('7-1@other');
  const journal = open();
  journal.close();
  await vi.advanceTimersByTimeAsync(6000);
  await journal.ready;
  expect(readdirSync(`${path}.lock`)).toEqual(['7-1@other']);
});
