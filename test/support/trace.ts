import { readFileSync } from 'node:fs';
import { expect } from 'vitest';

export interface TraceEvent {
  name: string;
  cat?: string;
  ph: string;
  ts: number;
  dur: number;
  tid: number;
  args: { name: string; index: number; attempt: number; outcome: string; tasks?: number; failed?: number };
}

/** Reads a trace, and checks that no slice of a track starts before the last has ended. */
export function readTrace(path: string) {
  const events: TraceEvent[] = JSON.parse(readFileSync(path, 'utf8')).traceEvents;
  const slices = events.filter(({ ph }) => ph === 'X');
  const ends = new Map<number, number>();
  const overlapping = slices.filter(({ tid, ts, dur }) => {
    const before = ends.get(tid) ?? 0;
    ends.set(tid, ts + dur);
    return ts < before || dur < 0;
  });
  expect(overlapping).toEqual([]);
  const work = slices.filter(({ cat }) => cat !== 'lane');
  return {
    slices,
    tracks: events.filter(({ name }) => name === 'thread_name').map(({ args }) => args.name),
    /** Each task that has a slice of its own. */
    tasks: slices
      .filter(({ cat }) => cat === 'task')
      .map(({ name, args }) => `${name} ${args.attempt} ${args.outcome}`),
    count: work.reduce((count, { args }) => count + (args.tasks ?? 1), 0),
  };
}
