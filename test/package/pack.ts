import { execSync } from 'node:child_process';
import { mkdtempSync, readdirSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { TestProject } from 'vitest/node';

/** Packs once for all the tests, because packing builds the package and its types. */
export default function pack(project: TestProject) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'threadboard-')));
  execSync(`npm pack --silent --pack-destination "${folder}"`, { stdio: ['ignore', 'ignore', 'inherit'] });
  project.provide('tarball', join(folder, readdirSync(folder)[0]));
  return () => rmSync(folder, { recursive: true });
}
