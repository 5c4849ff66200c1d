import { describe, expect, test } from 'vitest';
import { map, mapAsync, processes } from '../../src/index.js';
import { plainBoard, rejection, TASKS } from '../support/pools.js';
import { testEngine } from './contract.js';
import { testPlainLoop } from './plain-loop.js';

describe('threads', () => {
  testEngine((name, items, options) => map(TASKS, items, { name, concurrency: 2, ...options }), {
    isolated: true,
  });
  testPlainLoop((name, items, options) => map(TASKS, items, { name, concurrency: 2, ...options }), {
    runs: 40,
  });
});

describe('processes', () => {
  const engine = processes();
  testEngine((name, items, options) => map(TASKS, items, { name, concurrency: 2, engine, ...options }), {
    isolated: true,
  });
  testPlainLoop((name, items, options) => map(TASKS, items, { name, concurrency: 2, engine, ...options }), {
    runs: 20,
  });
});

describe('this thread', async () => {
  const tasks = await import(TASKS);
  testEngine((name, items, options) => mapAsync(tasks[name], items, { concurrency: 2, ...options }), {
    isolated: false,
  });

  test('no more than `concurrency` calls run at once', async () => {
    let running = 0;
    const count = async () => {
      const seen = ++running;
      await new Promise(setImmediate);
      running--;
      return seen;
    };
    const seen = await mapAsync(count, new Array(50).fill(0), { concurrency: 12, board: plainBoard().board });
    expect(Math.max(...seen)).toBe(12);
  });

  test('the cause of a failure is the very error that was thrown', async () => {
    const error = new Error('mine');
    const { errors } = await rejection(
      mapAsync(() => Promise.reject(error), [1], { board: plainBoard().board }),
    );
    expect(errors[0].cause).toBe(error);
  });
});
