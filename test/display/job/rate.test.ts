import { expect, test } from 'vitest';
import { Rate } from '../../../src/display/job/rate.js';
import { pipedBoard } from '../../support/terminal.js';

test('the first value is a baseline, not work', () => {
  const rate = new Rate();
  rate.observe(5000, 0);
  expect(rate.forecast(100, 0)).toEqual({ rate: undefined, etaMs: undefined });
  rate.observe(5010, 1000);
  expect(rate.forecast(100, 1000)).toEqual({ rate: 10, etaMs: 10_000 });
});

test('bursts every 5 s give an ETA within 5% of the truth at every frame', () => {
  const rate = new Rate();
  for (let time = 0; time < 200_000; time += 100) {
    const value = Math.floor(time / 5000) * 500;
    rate.observe(value, time);
    if (time < 5000) continue;
    const error = (rate.forecast(20_000 - value, time).etaMs as number) / (200_000 - time);
    expect(Math.abs(error - 1)).toBeLessThan(0.05);
  }
});

test('in a stall the rate decays, and the ETA grows and then goes', () => {
  const rate = new Rate();
  for (let time = 0; time <= 5000; time += 100) rate.observe(time / 10, time);
  const forecasts = [5000, 10_000, 30_000, 65_000].map((time) => rate.forecast(50_000, time));
  const rates = forecasts.map(({ rate }) => rate as number);
  expect(rates[0]).toBeCloseTo(100);
  expect(rates).toEqual(rates.toSorted((a, b) => b - a));
  expect(rates[3]).toBeLessThan(10);
  expect(forecasts[1].etaMs).toBeGreaterThan(1_000_000);
  expect(forecasts[2].etaMs).toBeUndefined();
});

test('a long wait for the first step stops counting', () => {
  const rate = new Rate();
  rate.observe(0, 0);
  for (let step = 1; step <= 20; step++) rate.observe(step, 10_000 + step * 100);
  expect(rate.forecast(100, 12_000).etaMs).toBeCloseTo(10_000);
});

test('after an hour at one speed, the rate finds a new speed within five minutes', () => {
  const rate = new Rate();
  for (let second = 0; second <= 3900; second++)
    rate.observe(Math.min(second, 3600) * 90 + second * 10, second * 1000);
  expect(rate.forecast(1e9, 3_900_000).rate).toBeLessThan(11);
});

test('a value that goes back starts the estimate anew', () => {
  const { board, clock } = pipedBoard({ mode: 'silent', fps: 1 });
  const job = board.job();
  for (const value of [0, 100, 0, 10]) {
    job.value = value;
    clock.advance(1000);
  }
  expect(board.snapshot()[0].rate).toBeCloseTo(10);
});
