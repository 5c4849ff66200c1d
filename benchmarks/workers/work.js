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
