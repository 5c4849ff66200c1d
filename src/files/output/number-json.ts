const BELOW_THOUSAND = Array.from({ length: 1000 }, (_, number) => `${number}`);
const THREE_DIGITS = BELOW_THOUSAND.map((digits) => digits.padStart(3, '0'));

/**
 * The JSON of a finite number.
 *
 * A template literal gives the same text, but V8 keeps each such string in a cache. Over millions of different numbers,
 * that cache makes each garbage collection in a worker take about twice as long.
 */
export function numberJson(number: number): string {
  if ((number | 0) !== number || number < 0) return JSON.stringify(number);
  if (number < 1000) return BELOW_THOUSAND[number];
  return numberJson(Math.floor(number / 1000)) + THREE_DIGITS[number % 1000];
}
