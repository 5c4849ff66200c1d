import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

const shared = {
  setupFiles: 'test/support/environment.ts',
  unstubEnvs: true,
  // It only catches hangs: the longest tests take a minute on a busy machine.
  testTimeout: 180_000,
  hookTimeout: 60_000,
  expect: { poll: { timeout: 10_000 } },
};
const exclude = ['test/{cluster,package}/**'];
const typecheck = { enabled: true, include: ['test/**/*.test-d.ts'], tsconfig: 'test/tsconfig.json' };
// These files start few processes, and together take under 20 s.
const quick = [
  'test/{base,testing}/*.test.ts',
  'test/display/{board,job,text}/*.test.ts',
  'test/{api,layers}.test.ts',
  'test/exec/{groups,lines,template}.test.ts',
  'test/files/{cells,header}.test.ts',
  'test/journal/{canonical,files,reuse}.test.ts',
  'test/pool/{expansion,options}.test.ts',
  'test/schedule/scheduler.property.test.ts',
  'test/display/terminal/screen.test.ts',
  'test/display/views/lines.test.ts',
  'test/watch/verdict.test.ts',
  'test/wire/{codec,pack}.test.ts',
];
// Tests spend much of their time waiting for other processes, and the default on two cores is one file at a time.
const sideBySide = { maxWorkers: Math.max(6, availableParallelism()), sequence: { groupOrder: 1 } };
const packed = { globalSetup: 'test/package/pack.ts', testTimeout: 300_000 };

export default defineConfig({
  test: {
    globalSetup: 'test/support/build.ts',
    projects: [
      {
        test: { ...shared, ...sideBySide, name: 'core', include: ['test/**/*.test.ts'], exclude, typecheck },
      },
      {
        test: {
          ...shared,
          name: 'quick',
          include: quick,
          isolate: false,
          maxWorkers: availableParallelism(),
        },
      },
      { test: { ...shared, name: 'cluster', include: ['test/cluster/*.test.ts'] } },
      { test: { ...shared, name: 'package', include: ['test/package/*.test.ts'], ...packed } },
      { test: { ...shared, name: 'wine', include: ['test/package/wine.ts'], ...packed } },
    ],
  },
});
