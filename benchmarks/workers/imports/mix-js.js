export const mix = (hash, value) => (Math.imul(hash, 31) + value) | 0;
