export const mix = (hash: number, value: number): number => (Math.imul(hash, 31) + value) | 0;
