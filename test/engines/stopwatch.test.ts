import { expect, onTestFinished, test, vi } from 'vitest';
import { Stopwatch } from '../../src/engines/stopwatch.js';

function startStopwatch() {
  vi.useFakeTimers({ now: 10_000 });
  vi.spyOn(process, 'hrtime').mockImplementation(() => [0, Date.now() * 1e6]);
  const stopwatch = new Stopwatch();
  stopwatch.start();
  onTestFinished(() => {
    stopwatch.stop();
    vi.restoreAllMocks();
    vi.useRealTimers();
  });
  const readings: number[] = [];
  return { readings, read: () => stopwatch.afterSignals(() => readings.push(stopwatch.since(10_000))) };
}

/** Lets time pass in which no timer fires. */
const stall = (ms: number) => vi.setSystemTime(Date.now() + ms);

test('a suspension does not count when its SIGCONT is heard several turns later', () => {
  const { read, readings } = startStopwatch();
  stall(5000);
  read();
  vi.advanceTimersByTime(20);
  process.emit('SIGCONT');
  vi.advanceTimersByTime(200);
  expect(readings).toHaveLength(1);
  expect(readings[0]).toBeLessThan(200);
});

test('a suspension does not count when the thread is held up again before it hears SIGCONT', () => {
  const { read, readings } = startStopwatch();
  stall(5000);
  vi.advanceTimersByTime(50);
  stall(300);
  process.emit('SIGCONT');
  read();
  vi.advanceTimersByTime(5);
  expect(readings).toHaveLength(1);
  expect(readings[0]).toBeLessThan(400);
});

test('time in which the thread was only blocked counts, even if a SIGCONT comes much later', () => {
  const { read, readings } = startStopwatch();
  stall(5000);
  read();
  vi.advanceTimersByTime(1000);
  process.emit('SIGCONT');
  read();
  vi.advanceTimersByTime(5);
  expect(readings.map((ms) => ms >= 5000)).toEqual([true, true]);
});

test('a suspension that begins during the wait for SIGCONT does not count either', () => {
  const { read, readings } = startStopwatch();
  stall(300);
  read();
  vi.advanceTimersByTime(95);
  stall(5000);
  vi.advanceTimersByTime(20);
  process.emit('SIGCONT');
  vi.advanceTimersByTime(200);
  expect(readings).toHaveLength(1);
  expect(readings[0]).toBeLessThan(600);
});

test('a thread that is blocked again and again still gets its reading', () => {
  const { read, readings } = startStopwatch();
  read();
  for (let turn = 0; turn < 10; turn++) {
    stall(300);
    vi.advanceTimersByTime(50);
  }
  expect(readings).toHaveLength(1);
});
