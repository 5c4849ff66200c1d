import { vi } from 'vitest';

// Overrides the seed that a property names, and multiplies its number of cases.
vi.mock('fast-check', async (importOriginal) => {
  const { default: original } = await importOriginal<typeof import('fast-check')>();
  const assert: typeof original.assert = (property, parameters = {}) =>
    original.assert(property, {
      ...parameters,
      // Shrinking a failure can take many minutes, in which nothing is printed.
      endOnFailure: true,
      seed: Number(process.env.SEED),
      numRuns: Math.ceil((parameters.numRuns ?? 100) * Number(process.env.FUZZ_FACTOR)),
    });
  return { ...original, assert, default: { ...original, assert } };
});
