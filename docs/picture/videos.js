// The batch in the pictures. Its videos are made up: each frame is a short wait.
import { setTimeout } from 'node:timers/promises';
import { defineWorker, isMain, map } from 'threadboard';

const FRAMES = {
  'interview.mp4': 1200,
  'broken.mp4': 0,
  'panel.mp4': 0,
  'keynote.mp4': 6400,
  'intro.mp4': 5200,
  'teaser.mp4': 1500,
  'drone.mp4': 4800,
  'credits.mp4': 4100,
  'demo.mp4': 3600,
  'outtakes.mp4': 2900,
};

const encode = defineWorker(import.meta, async (name, job) => {
  const frames = FRAMES[name];
  if (frames === 0) await setTimeout(400);
  if (name === 'broken.mp4') throw new Error('Invalid data found');
  if (name === 'panel.mp4') throw new Error('HTTP 503');
  job.update({ target: frames, unitName: 'frames' });
  while (job.value < frames) {
    job.summary = job.value < frames / 2 ? 'pass 1' : 'pass 2';
    await setTimeout(1);
    job.tick();
    job.count('frames');
  }
});

if (isMain) {
  await map(encode, Object.keys(FRAMES), {
    concurrency: 4,
    unitName: 'videos',
    stopOnError: false,
    retries: 2,
    retryDelay: 8000,
    retryIf: (error) => error.message.includes('503'),
  });
}
