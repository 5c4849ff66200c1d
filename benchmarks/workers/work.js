export const double = (item) => item * 2;
export const doubleAll = (items) => items.map(double);

/** About 100 ns of arithmetic that depends on `state`. */
export function step(state) {
  let next = state;
  for (let round = 0; round < 64; round++) next = Math.imul(next ^ (next >>> 15), 0x2c1b3c6d);
  return next;
}

/** A fixed amount of work, so that time which a display takes from the threads shows. */
export function steps(count) {
  let state = 1;
  for (let at = 0; at < count; at++) state = step(state);
  return state;
}

export function spin(ms) {
  for (const end = performance.now() + ms; performance.now() < end; );
  return ms;
}
export const spinAll = (items) => items.map(spin);

export const record = (id) => ({
  id,
  name: `user ${id}`,
  active: id % 2 === 0,
  score: id / 7,
  tags: ['a', 'b'],
});
export const rank = ({ id, name, score, tags }) => ({ id, name, rank: Math.round(score), tags: tags.length });
export const rankAll = (items) => items.map(rank);

/** Takes `ms`, and sends its payload back. */
export function bounce({ ms, payload }) {
  if (ms > 0) spin(ms);
  return payload;
}
export const bounceAll = (items) => items.map(bounce);

export const fill = (bytes) => new Uint8Array(bytes).fill(7);

export function span(ms) {
  const from = performance.timeOrigin + performance.now();
  return { from, to: from + spin(ms) };
}

export function failOnce(item, { attempt }) {
  if (attempt === 1) throw new Error(`not yet, ${item}`);
  return item;
}

/** Returns the time at which it ends, after spinning for `ms`. */
export function clockAfter(ms) {
  spin(ms);
  return performance.timeOrigin + performance.now();
}
