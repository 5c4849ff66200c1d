import { step } from './work.js';

function nsEach(count, startedAt) {
  return ((performance.now() - startedAt) * 1e6) / count;
}

export function tick(count, job) {
  job.target = count;
  const startedAt = performance.now();
  for (let at = 0; at < count; at++) job.tick();
  return { ns: nsEach(count, startedAt), value: job.value };
}

function sendTexts(count, send) {
  const startedAt = performance.now();
  for (let at = 1; at <= count; at++) send(`0:50000->${at} is prime`);
  return nsEach(count, startedAt);
}

export const write = (count, job) => ({
  ns: sendTexts(count, (text) => job.write(text)),
  summary: job.summary,
});

export const post = ({ count, port }) => sendTexts(count, (text) => port.postMessage(text));

/** The least that any report of a text costs: building it, and finding its arrow. */
export function buildTexts(count) {
  let sum = 0;
  const ns = sendTexts(count, (text) => {
    sum += text.indexOf('->');
  });
  return { ns, sum };
}

function loop(count, report) {
  let state = 1;
  const startedAt = performance.now();
  for (let at = 0; at < count; at++) {
    state = step(state);
    report();
  }
  return { stepNs: nsEach(count, startedAt), state };
}

export const silentLoop = (count) => loop(count, () => {});

export function tickingLoop(count, job) {
  job.target = count;
  return loop(count, () => job.tick());
}

export const postingLoop = ({ count, port }) => loop(count, () => port.postMessage(1));

export function flood(count, job) {
  job.target = count;
  sendTexts(count, (text) => {
    job.tick();
    job.write(text);
  });
  return job.value;
}

export const logs = (count, job) => sendTexts(count, (text) => job.log(text));
