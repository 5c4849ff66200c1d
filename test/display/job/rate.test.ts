import { expect, test } from 'vitest';
import { estimateEta, Rate } from '../../../src/display/job/rate.js';

test('the first value is a baseline, not work', () => {
  const rate = new Rate();
  rate.observe(5000, 0);
  expect(rate.at(0)).toBeUndefined();
  rate.observe(5010, 1000);
  expect(rate.at(1000)).toBe(10);
});

test('bursts every 5 s give an ETA within 25% of the truth at every frame', () => {
  const rate = new Rate();
  for (let time = 0; time <= 120_000; time += 100) {
    const value = Math.floor(time / 5000) * 500;
    rate.observe(value, time);
    if (time < 10_000) continue;
    const error = (estimateEta(value, 20_000, rate.at(time)) as number) / (200_000 - time);
    expect(Math.abs(error - 1)).toBeLessThan(0.25);
  }
});

test('in a stall of 60 s the rate decays and the ETA stays finite', () => {
  const rate = new Rate();
  for (let time = 0; time <= 5000; time += 100) rate.observe(time / 10, time);
  const rates = [5000, 10_000, 30_000, 65_000].map((time) => rate.at(time) as number);
  expect(rates[0]).toBeCloseTo(100);
  expect(rates).toEqual(rates.toSorted((a, b) => b - a));
  expect(rates[3]).toBeLessThan(10);
  expect(Number.isFinite(estimateEta(500, 1000, rates[3]))).toBe(true);
});

test('a value that goes back starts the estimate anew', () => {
  const rate = new Rate();
  for (const [value, time] of [
    [0, 0],
    [100, 1000],
    [0, 2000],
    [10, 3000],
  ])
    rate.observe(value, time);
  expect(rate.at(3000)).toBe(10);
});
