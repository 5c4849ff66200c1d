// `npm run fuzz` runs the test files that have properties, with more cases and a new seed.
import { randomInt } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { globSync } from 'tinyglobby';
import { defineConfig } from 'vitest/config';

const { SEED = `${randomInt(2 ** 31)}`, FUZZ_FACTOR = '20' } = process.env;
console.log(`To repeat this run: SEED=${SEED} FUZZ_FACTOR=${FUZZ_FACTOR} npm run fuzz`);

const include = globSync('test/**/*.test.ts', { ignore: 'test/{cluster,package}/**' }).filter((file) =>
  /from '(fast-check|\.\/plain-loop\.js)'/.test(readFileSync(file, 'utf8')),
);

export default defineConfig({
  test: {
    include,
    env: { SEED, FUZZ_FACTOR },
    globalSetup: 'test/support/build.ts',
    setupFiles: ['test/support/environment.ts', 'test/support/fuzz.ts'],
    unstubEnvs: true,
    testTimeout: 180_000 * Number(FUZZ_FACTOR),
    hookTimeout: 60_000,
    expect: { poll: { timeout: 10_000 } },
  },
});
