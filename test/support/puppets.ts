import type { TaskJob } from '../../src/index.js';

export const turn = () => new Promise(setImmediate);

/** A worker whose tasks the test drives by hand. */
export function puppets() {
  const tasks: { job: TaskJob; finish(): Promise<unknown>; fail(error?: unknown): Promise<unknown> }[] = [];
  const work = (_item: unknown, job: TaskJob) =>
    new Promise<void>((resolve, reject) => {
      tasks.push({
        job,
        finish: () => Promise.resolve(resolve()).then(turn),
        fail: (error = new Error('no')) => Promise.resolve(reject(error)).then(turn),
      });
    });
  const started = async (count: number) => {
    while (tasks.length < count) await turn();
  };
  return { tasks, work, started };
}
